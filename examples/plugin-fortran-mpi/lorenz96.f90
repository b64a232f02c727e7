! One classical Runge-Kutta step of the Lorenz-96 model
!
!     dx(i)/dt = f(x)(i) = (x(i+1) - x(i-2)) x(i-1) - x(i) + forcing,
!
! with its exact tangent and adjoint. The values lie on a ring, and each MPI rank
! holds an arc of n of them. An array with the bounds (-1:n+2) also has a halo:
! copies of the two nearest values of each neighbour.
module lorenz96
  use mpi
  use trustvar
  implicit none
  private
  public :: n, set_up_ring, exchange, advance, advance_tangent, advance_adjoint

  integer :: n, comm, below, above

  ! The step is s(1) = x, s(k+1) = x + c(k) f(s(k)), y = x + sum of b(k) f(s(k)).
  real(c_double) :: forcing, b(4), c(4)

contains

  integer(c_int) function set_up_ring(p) result(status)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double) :: dt
    integer :: rank, ranks, error
    comm = trustvar_comm(p)
    call MPI_Comm_rank(comm, rank, error)
    call MPI_Comm_size(comm, ranks, error)
    below = modulo(rank - 1, ranks)
    above = modulo(rank + 1, ranks)
    n = int(p%inputs)

    dt = trustvar_number(p, 'dt', 0.05_c_double)
    forcing = trustvar_number(p, 'forcing', 8.0_c_double)
    b = [dt/6, dt/3, dt/3, dt/6]
    c = [dt/2, dt/2, dt, 0.0_c_double]
    status = 0
    if (dt <= 0) status = trustvar_fail(p, 'option "dt" must be positive')
    if (n < 2) status = trustvar_fail(p, 'each rank needs at least 2 values of the state')
  end function

  ! Fills the halo of w. All the ranks must call this together.
  subroutine exchange(w)
    real(c_double), intent(inout) :: w(-1:n + 2)
    integer :: error
    call MPI_Sendrecv(w(n - 1:n), 2, MPI_DOUBLE_PRECISION, above, 1, &
                      w(-1:0), 2, MPI_DOUBLE_PRECISION, below, 1, comm, MPI_STATUS_IGNORE, error)
    call MPI_Sendrecv(w(1:2), 2, MPI_DOUBLE_PRECISION, below, 2, &
                      w(n + 1:n + 2), 2, MPI_DOUBLE_PRECISION, above, 2, comm, MPI_STATUS_IGNORE, error)
  end subroutine

  function tendency(s) result(f)
    real(c_double), intent(in) :: s(-1:n + 2)
    real(c_double) :: f(n)
    f = (s(2:n + 1) - s(-1:n - 2))*s(0:n - 1) - s(1:n) + forcing
  end function

  subroutine set_stages(x, s)
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: s(-1:n + 2, 4)
    integer :: k
    s(1:n, 1) = x
    do k = 1, 4
      call exchange(s(:, k))
      if (k < 4) s(1:n, k + 1) = x + c(k)*tendency(s(:, k))
    end do
  end subroutine

  ! Moves x one step on.
  subroutine advance(x)
    real(c_double), intent(inout) :: x(n)
    real(c_double) :: s(-1:n + 2, 4)
    integer :: k
    call set_stages(x, s)
    do k = 1, 4
      x = x + b(k)*tendency(s(:, k))
    end do
  end subroutine

  ! Multiplies dx by the Jacobian of the step from x. u is the change in s(k), and v in f(s(k)).
  subroutine advance_tangent(x, dx)
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: dx(n)
    real(c_double) :: s(-1:n + 2, 4), u(-1:n + 2), v(n), start(n)
    integer :: k
    call set_stages(x, s)
    start = dx
    u(1:n) = dx
    do k = 1, 4
      call exchange(u)
      v = (u(2:n + 1) - u(-1:n - 2))*s(0:n - 1, k) + (s(2:n + 1, k) - s(-1:n - 2, k))*u(0:n - 1) - u(1:n)
      dx = dx + b(k)*v
      u(1:n) = start + c(k)*v
    end do
  end subroutine

  ! Multiplies dx by the transpose of that Jacobian: the tangent from its last line to its first.
  subroutine advance_adjoint(x, dx)
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: dx(n)
    real(c_double) :: s(-1:n + 2, 4), u(n), v(-1:n + 2), start(n)
    integer :: k
    call set_stages(x, s)
    start = dx
    u = 0
    do k = 4, 1, -1
      v(1:n) = b(k)*start + c(k)*u
      call exchange(v)
      u = v(0:n - 1)*s(-1:n - 2, k) - v(3:n + 2)*s(2:n + 1, k) + v(2:n + 1)*(s(3:n + 2, k) - s(0:n - 1, k)) - v(1:n)
      dx = dx + u
    end do
  end subroutine

end module
