! Lorenz-96 as a trustvar model under MPI. Each array is this rank's part of the
! state. See run.yaml for its use.
module model
  use lorenz96
  use trustvar
  implicit none

contains

  integer(c_int) function trustvar_setup(p) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    p%outputs = p%inputs
    status = set_up_ring(p)
  end function

  integer(c_int) function trustvar_apply(p, x, y) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs)
    real(c_double), intent(out) :: y(p%outputs)
    y = x
    call advance(y)
    status = 0
  end function

  integer(c_int) function trustvar_tangent(p, x, dx, dy) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs), dx(p%inputs)
    real(c_double), intent(out) :: dy(p%outputs)
    dy = dx
    call advance_tangent(x, dy)
    status = 0
  end function

  integer(c_int) function trustvar_adjoint(p, x, dy, dx) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs), dy(p%outputs)
    real(c_double), intent(out) :: dx(p%inputs)
    dx = dy
    call advance_adjoint(x, dx)
    status = 0
  end function

end module
