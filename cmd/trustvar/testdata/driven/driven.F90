! The model of internal/testkit/driven. With ONCE, a second setup is a run-time error.
module driven
  use trustvar
  implicit none
  real(c_double), allocatable :: gain
contains
  integer(c_int) function trustvar_setup(p) bind(c)
    type(trustvar_plugin), intent(inout) :: p
#ifdef ONCE
    allocate (gain)
#endif
    gain = trustvar_number(p, 'gain', 1d0)
    p%outputs = p%inputs
    trustvar_setup = 0
    if (gain < 0) trustvar_setup = trustvar_fail(p, 'gain must not be negative')
  end function

  integer(c_int) function trustvar_apply(p, x, y) bind(c)
    type(trustvar_plugin), intent(in) :: p
    real(c_double) :: x(p%inputs), y(p%outputs)
    y = x + gain*sin(x + trustvar_step(p))
    trustvar_apply = 0
  end function

  integer(c_int) function trustvar_adjoint(p, x, dy, dx) bind(c)
    type(trustvar_plugin), intent(in) :: p
    real(c_double) :: x(p%inputs), dy(p%outputs), dx(p%inputs)
    dx = dy*(1 + gain*cos(x + trustvar_step(p)))
    trustvar_adjoint = 0
  end function

#ifndef NO_TANGENT
  integer(c_int) function trustvar_tangent(p, x, dx, dy) bind(c)
    type(trustvar_plugin), intent(in) :: p
    real(c_double) :: x(p%inputs), dx(p%inputs), dy(p%outputs)
    trustvar_tangent = trustvar_adjoint(p, x, dx, dy)
  end function
#endif
end module
