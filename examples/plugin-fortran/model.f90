! A trustvar plugin: one classical Runge-Kutta step of the Lorenz-96 model
!
!     dx(i)/dt = f(x)(i) = (x(i+1) - x(i-2)) x(i-1) - x(i) + forcing,
!
! with the exact tangent and adjoint of that step. See run.yaml for its use.
module lorenz96
  use trustvar
  implicit none

  ! The step is s(1) = x, s(k+1) = x + c(k) f(s(k)), y = x + sum of b(k) f(s(k)).
  real(c_double) :: forcing, b(4), c(4)

contains

  function tendency(x) result(f)
    real(c_double), intent(in) :: x(:)
    real(c_double) :: f(size(x))
    f = (cshift(x, 1) - cshift(x, -2))*cshift(x, -1) - x + forcing
  end function

  function stages(x) result(s)
    real(c_double), intent(in) :: x(:)
    real(c_double) :: s(size(x), 4)
    integer :: k
    s(:, 1) = x
    do k = 1, 3
      s(:, k + 1) = x + c(k)*tendency(s(:, k))
    end do
  end function

  integer(c_int) function trustvar_setup(p) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double) :: dt
    dt = trustvar_number(p, 'dt', 0.05_c_double)
    forcing = trustvar_number(p, 'forcing', 8.0_c_double)
    b = [dt/6, dt/3, dt/3, dt/6]
    c = [dt/2, dt/2, dt, 0.0_c_double]
    p%outputs = p%inputs
    status = 0
    if (dt <= 0) status = trustvar_fail(p, 'option "dt" must be positive')
    if (p%inputs < 1) status = trustvar_fail(p, 'the model takes its size from the state, which was not given')
  end function

  integer(c_int) function trustvar_apply(p, x, y) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs)
    real(c_double), intent(out) :: y(p%outputs)
    real(c_double) :: s(p%inputs, 4)
    integer :: k
    s = stages(x)
    y = x
    do k = 1, 4
      y = y + b(k)*tendency(s(:, k))
    end do
    status = 0
  end function

  ! The step differentiated line by line: u is the change in s(k), and v in f(s(k)).
  integer(c_int) function trustvar_tangent(p, x, dx, dy) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs), dx(p%inputs)
    real(c_double), intent(out) :: dy(p%outputs)
    real(c_double) :: s(p%inputs, 4), u(p%inputs), v(p%inputs)
    integer :: k
    s = stages(x)
    u = dx
    dy = dx
    do k = 1, 4
      v = (cshift(u, 1) - cshift(u, -2))*cshift(s(:, k), -1) &
          + (cshift(s(:, k), 1) - cshift(s(:, k), -2))*cshift(u, -1) - u
      dy = dy + b(k)*v
      u = dx + c(k)*v
    end do
    status = 0
  end function

  ! The tangent transposed, from its last line to its first.
  integer(c_int) function trustvar_adjoint(p, x, dy, dx) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs), dy(p%outputs)
    real(c_double), intent(out) :: dx(p%inputs)
    real(c_double) :: s(p%inputs, 4), u(p%inputs), v(p%inputs)
    integer :: k
    s = stages(x)
    u = 0
    dx = dy
    do k = 4, 1, -1
      v = b(k)*dy + c(k)*u
      u = cshift(v, -1)*cshift(s(:, k), -2) - cshift(v, 2)*cshift(s(:, k), 1) &
          + cshift(v, 1)*(cshift(s(:, k), 2) - cshift(s(:, k), -1)) - v
      dx = dx + u
    end do
    status = 0
  end function

end module
