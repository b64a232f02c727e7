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

  type, bind(c) :: trustvar_plugin
    ! The lengths of x and f(x). trustvar_setup finds what the host expects, or 0
    ! where it does not know, and must leave the true ones.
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
    integer(c_int64_t), pointer :: step
    integer(c_int64_t) :: length
    type(c_ptr) :: address
    call find(p, '', 6, address, length)
    if (length == 0) error stop 'this trustvar is too old for trustvar_step'
    call c_f_pointer(address, step)
    trustvar_step = step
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
    character(kind=c_char), pointer :: given(:)
    integer(c_int64_t) :: length
    type(c_ptr) :: address
    call find(p, name, 4, address, length)
    if (c_associated(address)) then
      call c_f_pointer(address, given, [length])
      allocate (character(length) :: option)
      if (length > 0) option = transfer(given, option)
    else
      option = fallback
    end if
  end function

  ! A list of numbers, which is empty if the user gave none.
  function trustvar_list(p, name) result(option)
    type(trustvar_plugin), intent(in) :: p
    character(*), intent(in) :: name
    real(c_double), allocatable :: option(:)
    call get_numbers(p, name, 5, option)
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
