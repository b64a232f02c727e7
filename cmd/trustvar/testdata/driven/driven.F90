! The model of internal/testkit/driven. With ONCE, a second setup is a run-time error.
module driven
#ifdef ON_RANKS
  use mpi_f08
#endif
  use trustvar
  implicit none
  real(c_double), allocatable :: gain
contains
  integer(c_int) function trustvar_setup(p) bind(c)
    type(trustvar_plugin), intent(inout) :: p
#ifdef ONCE
    allocate (gain)
#endif
#ifdef ON_RANKS
    ! MPI_IN_PLACE is a variable, whose address the library and MPI must agree on.
    p%outputs = p%inputs
    call MPI_Allreduce(MPI_IN_PLACE, p%outputs, 1, MPI_INTEGER8, MPI_SUM, MPI_Comm(trustvar_comm(p)))
    if (p%outputs /= trustvar_size(p) .or. trustvar_offset(p) + p%inputs > p%outputs) error stop 'wrong sizes'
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
