! To be compiled with -ffpe-trap=invalid,zero,overflow.
program traps
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use, intrinsic :: ieee_exceptions
  use rmtwhiten
  implicit none

  integer, parameter :: n = 4000, p = 120
  type(rmtwhiten_samples), parameter :: by_rows = RMTWHITEN_SAMPLES_AS_ROWS
  type(rmtwhiten_options) :: options
  type(rmtwhiten_model) :: model
  real(real64), allocatable :: x(:, :)
  integer(int64), allocatable :: constant(:)
  logical :: halting(size(ieee_usual))

  call random_init(repeatable=.true., image_distinct=.false.)
  allocate (x(n, p))
  call random_number(x)
  x(::3, ::2) = x(::3, ::2) + 1
  x(:, 4) = 7

  ! There is a constant column, and more components than spikes.
  call expect(rmtwhiten_set(options, 'n_components', 5), RMTWHITEN_OK)
  call expect(rmtwhiten_set(options, 'threads', 2), RMTWHITEN_OK)
  call expect(rmtwhiten_fit_gmm(x*1e200_real64, by_rows, model, options), RMTWHITEN_INVALID_DATA)
  call expect(rmtwhiten_fit_spectrum(x, by_rows, model), RMTWHITEN_OK)
  call expect(rmtwhiten_fit_whitener(x, by_rows, model, options), RMTWHITEN_OK)
  call expect(rmtwhiten_fit_gmm(x, by_rows, model, options), RMTWHITEN_OK)
  call expect(rmtwhiten_get(model, 'constant_columns', constant), RMTWHITEN_OK)
  if (size(constant) /= 1 .or. any(constant /= 4)) error stop 'the constant column was missed'
  call ieee_get_halting_mode(ieee_usual, halting)
  if (.not. all(halting)) error stop 'the traps are off'
  call rmtwhiten_free(model)
  call rmtwhiten_free(options)

contains

  subroutine expect(status, expected)
    integer, intent(in) :: status, expected
    if (status /= expected) error stop 'the wrong status: '//rmtwhiten_last_error()
  end subroutine

end program
