! Learns a mixture and a whitening, and applies them to fresh rows.
program fit
  use, intrinsic :: iso_c_binding, only: c_int
  use, intrinsic :: iso_fortran_env, only: error_unit, int64, real64
  use rmtwhiten
  implicit none

  integer, parameter :: n = 600, n_fresh = 6, p = 200
  character(*), parameter :: reals = '(a, *(1x, f0.9))', integers = '(a, *(1x, i0))'
  type(rmtwhiten_samples), parameter :: by_rows = RMTWHITEN_SAMPLES_AS_ROWS
  type(rmtwhiten_options) :: options
  type(rmtwhiten_model) :: gmm, whitener
  real(real64), allocatable :: x(:, :), weights(:), means(:, :), strengths(:), whitened(:, :)
  real(real64) :: noise_variance
  integer(int64), allocatable :: labels(:)
  character(400), allocatable :: warnings(:)
  integer :: i

  allocate (x(n + n_fresh, p))
  call draw_rows(x)

  ! With no options, the data chooses the number of components. The section is not copied.
  call check(rmtwhiten_fit_gmm(x(:n, :), by_rows, gmm))
  call check(rmtwhiten_get(gmm, 'noise_variance', noise_variance))
  call check(rmtwhiten_get(gmm, 'weights', weights))
  call check(rmtwhiten_get(gmm, 'means', by_rows, means))
  call check(rmtwhiten_get(gmm, 'warnings.message', warnings))
  print integers, 'n_components', size(weights)
  print reals, 'noise_variance', noise_variance
  print reals, 'weights', weights
  print reals, 'means', means(:, :2)
  do i = 1, size(warnings)
    write (error_unit, '(2a)') 'warning: ', trim(warnings(i))
  end do

  ! Labels count from 1 here. They are printed from 0, as the C example prints them.
  call check(rmtwhiten_predict(gmm, x(n + 1:, :), by_rows, labels))
  print integers, 'labels', labels - 1

  call check(rmtwhiten_set(options, 'n_components', 2))
  call check(rmtwhiten_set(options, 'center', .true.))
  call check(rmtwhiten_fit_whitener(x(:n, :), by_rows, whitener, options))
  call check(rmtwhiten_get(whitener, 'spikes.strength', strengths))
  call check(rmtwhiten_transform(whitener, x(n + 1:, :), by_rows, whitened))
  print reals, 'spikes.strength', strengths
  print reals, 'whitened', whitened(1, :)

  call rmtwhiten_free(whitener)
  call rmtwhiten_free(options)
  call rmtwhiten_free(gmm)

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status == RMTWHITEN_OK) return
    write (error_unit, '(a, i0, 2a)') 'status ', status, ': ', rmtwhiten_last_error()
    stop 1
  end subroutine

  ! A mixture with weights 1/2, 1/3 and 1/6.
  subroutine draw_rows(rows)
    real(real64), intent(out) :: rows(0:, 0:)
    integer, parameter :: components(0:5) = [0, 0, 0, 1, 1, 2]
    integer(int64) :: state
    integer :: row, j, term
    state = 1
    do row = 0, ubound(rows, 1)
      do j = 0, ubound(rows, 2)
        rows(row, j) = merge(0.5_real64, 0.0_real64, mod(j, 3) == components(mod(row, 6)))
        do term = 1, 3
          state = mod(state*48271, 2147483647_int64)
          rows(row, j) = rows(row, j) + (2*real(state, real64)/2147483647 - 1)
        end do
      end do
    end do
  end subroutine

end program
