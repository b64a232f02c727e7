! trustvar.f90: a trustvar plugin as a shared library, in Fortran 2008.
!
! Define these with bind(c), compile them with this file using -shared -fPIC, and
! write {library: ./model.so, options: {...}} in a run file.
!
!   function trustvar_setup(p)               reads the options and settles the sizes
!   function trustvar_apply(p, x, y)         y = f(x); for a model, one step
!   function trustvar_tangent(p, x, dx, dy)  dy = J dx, with J the Jacobian at x
!   function trustvar_adjoint(p, x, dy, dx)  dx = J' dy
!   function trustvar_multiply(p, x, y)      y = W x: a covariance, instead of those three
!   subroutine trustvar_finish(p)            optional: the last call
!
! The tangent may be left out, or both derivatives. When the host varies the options,
! it calls trustvar_finish and then trustvar_setup again, with a new p.
!
! Under MPI, compile with mpif90, call trustvar_comm in trustvar_setup, and write
! {plugin: [mpirun, -n, 4, trustvar, plugin, serve, ./model.so]}. Each function is
! then called on all the ranks together, and every array is this rank's part.
!
!   subroutine trustvar_start_mpi()          optional: calls MPI_Init, in trustvar's place
!
! A system keeps its state on the ranks. Its f(x) is all the simulated observations,
! and it has both derivatives and these:
!
!   function trustvar_background(p, x)       x = the background state
!   function trustvar_covariance(p, v, y)    y = B v, with B the background's covariance
!   function trustvar_write(p, x)            optional: saves x in trustvar_folder(p)
!
! p is a type(trustvar_plugin). The arrays are real(c_double) and of explicit
! shape, as in x(p%inputs) and y(p%outputs), never x(:). The one written starts as
! zeros. A function returns integer(c_int): 0, or else it has failed. Where f is
! not defined, write NaN and return 0. Calls come one at a time, all on one thread.
module trustvar
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: c_int, c_int64_t, c_double, trustvar_plugin, trustvar_abi_version, trustvar_fail
  public :: trustvar_number, trustvar_integer, trustvar_flag, trustvar_text, trustvar_list
  public :: trustvar_step, trustvar_repeats_setup
  public :: trustvar_comm, trustvar_size, trustvar_offset, trustvar_folder

  type, bind(c) :: trustvar_plugin
    ! The lengths of x and f(x). trustvar_setup finds what the host expects, or 0
    ! where it does not know, and must leave the true ones. Under MPI they are
    ! the lengths of this rank's parts, and start as equal shares.
    integer(c_int64_t) :: inputs, outputs

    ! Yours, though module variables serve as well: each plugin has its own process.
    type(c_ptr) :: data

    ! A tangent, adjoint or multiply may have the relative error omega, where 0
    ! asks for the best. One that is inexact sets omega_reached, and also
    ! omega_estimated = 1 if that is no proven bound. Both start each call as 0.
    real(c_double) :: omega, omega_reached
    integer(c_int64_t) :: omega_estimated

    type(c_funptr), private :: option
    character(kind=c_char), private :: message(1024)
  end type

  abstract interface
    type(c_ptr) function lookup(name, kind, length) bind(c)
      import :: c_ptr, c_char, c_int, c_int64_t
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int), value :: kind
      integer(c_int64_t), intent(out) :: length
    end function
  end interface

contains

  ! Tells trustvar which module a library was built with.
  integer(c_int) function trustvar_abi_version() bind(c)
    trustvar_abi_version = 1
  end function

  ! Tells trustvar that the library expects to be set up more than once.
  integer(c_int) function trustvar_repeats_setup() bind(c)
    trustvar_repeats_setup = 1
  end function

  ! The step that this apply, tangent or adjoint advances from, counted from the
  ! start of the first window. It is negative in a spin-up.
  integer(c_int64_t) function trustvar_step(p)
    type(trustvar_plugin), intent(in) :: p
    trustvar_step = get_count(p, 6)
  end function

  ! The communicator of the ranks that share the vectors, to be used in place of
  ! MPI_COMM_WORLD. With mpi_f08, write comm%MPI_VAL = trustvar_comm(p).
  integer function trustvar_comm(p)
    type(trustvar_plugin), intent(in) :: p
    integer(c_int), pointer :: comm
    call c_f_pointer(fact(p, 7), comm)
    trustvar_comm = comm
  end function

  ! The length of the whole of x, and how many of its values the ranks below this
  ! one hold. During trustvar_setup, these describe the shares that it was offered.

  integer(c_int64_t) function trustvar_size(p)
    type(trustvar_plugin), intent(in) :: p
    trustvar_size = get_count(p, 8)
  end function

  integer(c_int64_t) function trustvar_offset(p)
    type(trustvar_plugin), intent(in) :: p
    trustvar_offset = get_count(p, 9)
  end function

  ! The run's output folder during trustvar_write, and '' before it.
  function trustvar_folder(p) result(folder)
    type(trustvar_plugin), intent(in) :: p
    character(:), allocatable :: folder
    call get_text(p, '', 10, '', folder)
  end function

  ! Gives the reason for a failure: status = trustvar_fail(p, 'dt must be positive')
  integer(c_int) function trustvar_fail(p, message)
    type(trustvar_plugin), intent(inout) :: p
    character(*), intent(in) :: message
    integer :: n
    n = min(len_trim(message), size(p%message) - 1)
    p%message(:n + 1) = transfer(message(:n)//c_null_char, p%message, n + 1)
    trustvar_fail = 1
  end function

  ! These return the option called name, or fallback if the user gave none. One of
  ! the wrong type ends the run when your function returns, and so does one that
  ! trustvar_setup does not ask for.

  real(c_double) function trustvar_number(p, name, fallback) result(option)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name
    real(c_double), intent(in) :: fallback
    real(c_double), allocatable :: given(:)
    call get_numbers(p, name, 1, given)
    option = fallback
    if (size(given) > 0) option = given(1)
  end function

  integer function trustvar_integer(p, name, fallback)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name
    integer, intent(in) :: fallback
    trustvar_integer = get_integer(p, name, 2, fallback)
  end function

  logical function trustvar_flag(p, name, fallback)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name
    logical, intent(in) :: fallback
    trustvar_flag = get_integer(p, name, 3, merge(1, 0, fallback)) /= 0
  end function

  function trustvar_text(p, name, fallback) result(option)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name, fallback
    character(:), allocatable :: option
    call get_text(p, name, 4, fallback, option)
  end function

  ! A list of numbers, which is empty if the user gave none.
  function trustvar_list(p, name) result(option)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name
    real(c_double), allocatable :: option(:)
    call get_numbers(p, name, 5, option)
  end function

  subroutine get_text(p, name, kind, fallback, text)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name, fallback
    integer, intent(in) :: kind
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: given(:)
    integer(c_int64_t) :: length
    type(c_ptr) :: address
    call find(p, name, kind, address, length)
    if (c_associated(address)) then
      call c_f_pointer(address, given, [length])
      allocate (character(length) :: text)
      if (length > 0) text = transfer(given, text)
    else
      text = fallback
    end if
  end subroutine

  integer(c_int64_t) function get_count(p, kind)
    type(trustvar_plugin), intent(in) :: p
    integer, intent(in) :: kind
    integer(c_int64_t), pointer :: given
    call c_f_pointer(fact(p, kind), given)
    get_count = given
  end function

  ! The address of a value that is no option.
  function fact(p, kind) result(address)
    type(trustvar_plugin), intent(in) :: p
    integer, intent(in) :: kind
    type(c_ptr) :: address
    integer(c_int64_t) :: length
    call find(p, '', kind, address, length)
    if (length == 0) error stop 'this trustvar is older than the trustvar.f90 in the library'
  end function

  subroutine get_numbers(p, name, kind, numbers)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name
    integer, intent(in) :: kind
    real(c_double), allocatable, intent(out) :: numbers(:)
    real(c_double), pointer :: given(:)
    integer(c_int64_t) :: length
    type(c_ptr) :: address
    call find(p, name, kind, address, length)
    allocate (numbers(length))
    if (length == 0) return
    call c_f_pointer(address, given, [length])
    numbers = given
  end subroutine

  integer function get_integer(p, name, kind, fallback) result(option)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name
    integer, intent(in) :: kind, fallback
    integer(c_int), pointer :: given
    integer(c_int64_t) :: length
    type(c_ptr) :: address
    call find(p, name, kind, address, length)
    option = fallback
    if (length == 0) return
    call c_f_pointer(address, given)
    option = given
  end function

  subroutine find(p, name, kind, address, length)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name
    integer, intent(in) :: kind
    type(c_ptr), intent(out) :: address
    integer(c_int64_t), intent(out) :: length
    procedure(lookup), pointer :: ask
    call c_f_procpointer(p%option, ask)
    address = ask(trim(name)//c_null_char, int(kind, c_int), length)
  end subroutine

end module
