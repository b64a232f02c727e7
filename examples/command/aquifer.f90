! Steady flow in a confined aquifer between two lakes, by finite volumes. The program reads the
! transmissivities of 20 zones from aquifer.in and the wells from wells.dat. It pumps each well in
! turn, and writes the head in the middle of each zone to heads.out, to four decimals.
program aquifer
  implicit none
  integer, parameter :: dp = kind(1d0), zones = 20, per_zone = 5, cells = zones*per_zone
  real(dp), parameter :: width = 20, recharge = 5d-4 ! of a cell, in m; in m/day
  real(dp) :: t(zones), lakes(2), rate, cell_t(cells), conductance(0:cells), inflow(cells), head(cells)
  integer :: input, wells, output, status, cell
  namelist /site/ lakes, t

  open (newunit=input, file='aquifer.in', status='old')
  read (input, nml=site)
  if (any(t <= 0)) error stop 'a transmissivity is not positive'

  cell_t = reshape(spread(t, 1, per_zone), [cells])
  conductance(0) = 2*cell_t(1)/width
  conductance(1:cells - 1) = 2/(1/cell_t(:cells - 1) + 1/cell_t(2:))/width
  conductance(cells) = 2*cell_t(cells)/width

  open (newunit=wells, file='wells.dat', status='old')
  open (newunit=output, file='heads.out')
  read (wells, *) ! the heading
  do
    read (wells, *, iostat=status) cell, rate
    if (status /= 0) exit
    inflow = recharge*width
    inflow(cell) = inflow(cell) - rate
    inflow(1) = inflow(1) + conductance(0)*lakes(1)
    inflow(cells) = inflow(cells) + conductance(cells)*lakes(2)
    call solve(inflow, head)
    write (output, '(f12.4)') head((per_zone + 1)/2::per_zone)
  end do

contains

  ! Thomas's algorithm, for the balance of water in each cell.
  subroutine solve(b, h)
    real(dp), intent(in) :: b(cells)
    real(dp), intent(out) :: h(cells)
    real(dp) :: pivot(cells)
    integer :: k

    pivot = conductance(:cells - 1) + conductance(1:)
    h = b
    do k = 2, cells
      pivot(k) = pivot(k) - conductance(k - 1)**2/pivot(k - 1)
      h(k) = h(k) + conductance(k - 1)*h(k - 1)/pivot(k - 1)
    end do
    h(cells) = h(cells)/pivot(cells)
    do k = cells - 1, 1, -1
      h(k) = (h(k) + conductance(k)*h(k + 1))/pivot(k)
    end do
  end subroutine

end program
