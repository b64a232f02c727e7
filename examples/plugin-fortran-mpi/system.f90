! A whole 4D-Var on Lorenz-96 as a trustvar system: the background, its covariance B,
! the model and the observation operator. The state never leaves the ranks, and each
! array is this rank's part. See system.yaml for its use.
!
! Every spacing-th value of the ring is observed at the steps 0 to last. The simulated
! observations come site by site, so their order is the same on any number of ranks.
module window
  use mpi
  use lorenz96
  use trustvar
  implicit none

  real(c_double) :: sigma
  integer :: last, spacing
  integer(c_int64_t) :: offset  ! the number of values on the ranks below
  integer :: first, sites       ! the first value that is observed on this rank, and how many are

contains

  integer(c_int) function trustvar_setup(p) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    integer(c_int64_t) :: length
    integer :: rank, ranks, error
    length = trustvar_integer(p, 'size', 40)
    last = trustvar_integer(p, 'steps', 4)
    spacing = trustvar_integer(p, 'spacing', 4)
    sigma = trustvar_number(p, 'sigma', 0.6_c_double)
    if (last < 0 .or. spacing < 1) then
      status = trustvar_fail(p, 'option "steps" must be 0 or more, and "spacing" 1 or more')
      return
    end if

    call MPI_Comm_rank(trustvar_comm(p), rank, error)
    call MPI_Comm_size(trustvar_comm(p), ranks, error)
    offset = length*rank/ranks
    p%inputs = length*(rank + 1)/ranks - offset
    first = 1 + int(modulo(-offset, int(spacing, c_int64_t)))
    sites = int((p%inputs - first + spacing)/spacing)
    p%outputs = int(sites, c_int64_t)*(last + 1)
    status = set_up_ring(p)
  end function

  ! A real system would read its part of a forecast here.
  integer(c_int) function trustvar_background(p, x) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(out) :: x(p%inputs)
    integer :: i
    do i = 1, n
      x(i) = 2 + 4*sin(0.8_c_double*(offset + i))
    end do
    status = 0
  end function

  ! The errors of neighbouring values have a correlation of 0.4.
  integer(c_int) function trustvar_covariance(p, v, y) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: v(p%inputs)
    real(c_double), intent(out) :: y(p%inputs)
    real(c_double) :: w(-1:n + 2)
    w(1:n) = v
    call exchange(w)
    y = sigma**2*(v + 0.4_c_double*(w(0:n - 1) + w(2:n + 1)))
    status = 0
  end function

  integer(c_int) function trustvar_apply(p, x, y) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs)
    real(c_double), intent(out) :: y(0:last, sites)
    real(c_double) :: state(n)
    integer :: step
    state = x
    do step = 0, last
      y(step, :) = state(first::spacing)
      if (step < last) call advance(state)
    end do
    status = 0
  end function

  integer(c_int) function trustvar_tangent(p, x, dx, dy) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs), dx(p%inputs)
    real(c_double), intent(out) :: dy(0:last, sites)
    real(c_double) :: state(n), change(n)
    integer :: step
    state = x
    change = dx
    do step = 0, last
      dy(step, :) = change(first::spacing)
      if (step < last) call advance_tangent(state, change)
      if (step < last - 1) call advance(state)
    end do
    status = 0
  end function

  integer(c_int) function trustvar_adjoint(p, x, dy, dx) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs), dy(0:last, sites)
    real(c_double), intent(out) :: dx(p%inputs)
    real(c_double) :: states(n, 0:last)
    integer :: step
    states(:, 0) = x
    do step = 1, last - 1
      states(:, step) = states(:, step - 1)
      call advance(states(:, step))
    end do
    dx = 0
    do step = last, 0, -1
      dx(first::spacing) = dx(first::spacing) + dy(step, :)
      if (step > 0) call advance_adjoint(states(:, step - 1), dx)
    end do
    status = 0
  end function

  ! Each rank writes its part to a file of its own, as raw doubles.
  integer(c_int) function trustvar_write(p, x) result(status) bind(c)
    type(trustvar_plugin), intent(inout) :: p
    real(c_double), intent(in) :: x(p%inputs)
    character(256) :: name, reason
    integer :: rank, unit, error
    call MPI_Comm_rank(trustvar_comm(p), rank, error)
    write (name, '(a, i0.4, a)') '/analysis-', rank, '.bin'
    open (newunit=unit, file=trustvar_folder(p)//trim(name), access='stream', status='replace', iostat=error, iomsg=reason)
    if (error == 0) write (unit, iostat=error, iomsg=reason) x
    if (error == 0) close (unit, iostat=error, iomsg=reason)
    status = 0
    if (error /= 0) status = trustvar_fail(p, reason)
  end function

end module
