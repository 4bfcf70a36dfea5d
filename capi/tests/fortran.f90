! Tests of the Fortran module, to be run on two or more MPI ranks.
module callbacks
  use, intrinsic :: iso_c_binding
  use mpi_f08
  implicit none

contains

  integer(c_int) function sum_ranks(values, count, context) bind(c)
    integer(c_int), value :: count
    real(c_double), intent(inout) :: values(count)
    type(c_ptr), value :: context
    type(MPI_Comm), pointer :: comm
    call c_f_pointer(context, comm)
    call MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE_PRECISION, MPI_SUM, comm, sum_ranks)
  end function

  integer(c_int) function cancel_at(stage, iteration, context) bind(c)
    integer(c_int), value :: stage
    integer(c_size_t), value :: iteration
    type(c_ptr), value :: context
    integer(c_int), pointer :: last_stage
    call c_f_pointer(context, last_stage)
    cancel_at = merge(1, 0, stage == last_stage .and. iteration == 0)
  end function

  ! Writes NaN to `context` before the data is first read. A copy would not show it.
  integer(c_int) function spoil(stage, iteration, context) bind(c)
    use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
    use rmtwhiten, only: RMTWHITEN_STAGE_SCAN
    integer(c_int), value :: stage
    integer(c_size_t), value :: iteration
    type(c_ptr), value :: context
    real(c_double), pointer :: entry
    call c_f_pointer(context, entry)
    if (stage == RMTWHITEN_STAGE_SCAN .and. iteration == 0) entry = ieee_value(entry, ieee_quiet_nan)
    spoil = 0
  end function

end module

program fortran
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  use callbacks
  use rmtwhiten
  implicit none

  integer, parameter :: n = 300, p = 60
  type(rmtwhiten_samples), parameter :: by_rows = RMTWHITEN_SAMPLES_AS_ROWS, &
                                        by_columns = RMTWHITEN_SAMPLES_AS_COLUMNS
  type(rmtwhiten_model) :: model
  real(real64), allocatable :: x(:, :), means(:, :)
  integer(int64) :: truth(n)
  integer :: i

  call MPI_Init()
  call random_init(repeatable=.true., image_distinct=.false.)
  allocate (x(n, p))
  call random_number(x)
  truth = [(merge(2, 1, mod(i, 3) == 0), i=1, n)]
  do i = 1, n
    x(i, truth(i)::2) = x(i, truth(i)::2) + 1
  end do
  x(:, 4) = 7
  call MPI_Bcast(x, size(x), MPI_DOUBLE_PRECISION, 0, MPI_COMM_WORLD)

  call own_blas()
  call results()
  call layouts()
  call sparse()
  call noise()
  call known_labels()
  call whitening()
  call spectra()
  call errors()
  call ranks()
  call rmtwhiten_free(model)
  call MPI_Finalize()

contains

  subroutine require(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop 'failed: '//what
  end subroutine

  subroutine ok(status)
    integer(c_int), intent(in) :: status
    call require(status == RMTWHITEN_OK, rmtwhiten_last_error())
  end subroutine

  subroutine fails(status, expected, words)
    integer(c_int), intent(in) :: status, expected
    character(*), intent(in) :: words
    call require(status == expected, 'the status for '//words)
    call require(index(rmtwhiten_last_error(), words) > 0, 'the message for '//words)
  end subroutine

  subroutine require_close(found, expected, tolerance, what)
    real(real64), intent(in) :: found(:, :), expected(:, :), tolerance
    character(*), intent(in) :: what
    call require(all(shape(found) == shape(expected)), 'the shape of '//what)
    call require(norm2(found - expected) <= tolerance*norm2(expected), what)
  end subroutine

  subroutine require_means(tolerance, what)
    real(real64), intent(in) :: tolerance
    character(*), intent(in) :: what
    real(real64), allocatable :: found(:, :)
    call ok(rmtwhiten_get(model, 'means', by_columns, found))
    call require_close(found, transpose(means), tolerance, what)
  end subroutine

  ! Compilers differ in how a function returns a complex value, so a link line with the wrong
  ! interface of MKL would leave the library working, and crash the host here.
  subroutine own_blas()
    complex(real64), external :: zdotc
    complex(real64) :: u(2) = [(1, 2), (3, -1)], v(2) = [(0, 1), (2, 5)]
    call require(abs(zdotc(2, u, 1, v, 1) - dot_product(u, v)) < 1e-12, 'the host''s own zdotc')
  end subroutine

  subroutine results()
    integer(int64), allocatable :: integers(:)
    real(real64), allocatable :: memberships(:, :), likelihoods(:), weights(:)
    real(real64) :: noise_variance, expected, bic
    character(20), allocatable :: kinds(:)
    character(:), allocatable :: method
    character(40) :: path
    integer(int64) :: n_samples
    integer :: rank

    call ok(rmtwhiten_fit_gmm(x, by_rows, model))
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    write (path, '(a, i0, a)') 'rank', rank, '.json'
    call ok(rmtwhiten_save(model, path))
    call ok(rmtwhiten_load_gmm(path, model))

    call ok(rmtwhiten_get(model, 'means', by_rows, means))
    call require(all(abs(means(:, 1) - [1.5, 0.5]) < 0.1), 'the means')
    call ok(rmtwhiten_get(model, 'n_samples', n_samples))
    call require(n_samples == n, 'n_samples')
    call ok(rmtwhiten_get(model, 'labels', integers))
    call require(all(integers == truth), 'labels count from 1')
    call ok(rmtwhiten_predict(model, real(transpose(x), real32), by_columns, integers))
    call require(all(integers == truth), 'predictions count from 1')
    call ok(rmtwhiten_predict_proba(model, x, by_rows, memberships))
    call require(all(maxloc(memberships, 2) == truth), 'memberships')
    call ok(rmtwhiten_predict_proba(model, real(transpose(x), real32), by_columns, memberships))
    call require(all(maxloc(memberships, 1) == truth), 'memberships by columns')
    call ok(rmtwhiten_log_likelihoods(model, real(x, real32), by_rows, likelihoods))
    call ok(rmtwhiten_get(model, 'weights', weights))
    call ok(rmtwhiten_get(model, 'noise_variance', noise_variance))
    ! The other component is too far from the first row to count, and one column is constant.
    expected = log(weights(1)) - sum((x(1, :) - means(1, :))**2)/(2*noise_variance) &
               - (p - 1)*log(8*atan(1.0_real64)*noise_variance)/2
    call require(size(likelihoods) == n .and. abs(likelihoods(1) - expected) < 1e-3, 'likelihoods')
    call ok(rmtwhiten_bic(model, transpose(x), by_columns, bic))
    call require(abs(bic + 2*sum(likelihoods) - 2*p*log(real(n))) < 0.1, 'the BIC')
    call ok(rmtwhiten_get(model, 'constant_columns', integers))
    call require(size(integers) == 1 .and. all(integers == 4), 'columns count from 1')
    call ok(rmtwhiten_get(model, 'warnings.kind', kinds))
    call require(any(kinds == 'constant_columns'), 'the warning')
    call ok(rmtwhiten_get(model, 'method', method))
    call require(method == 'bayes' .and. len(method) == 5, 'the method')
    call require(index(rmtwhiten_version(), '.') > 1, 'the version')
  end subroutine

  subroutine layouts()
    real(real64), allocatable, target :: padded(:, :)
    real(real64), allocatable :: columns(:, :)
    type(rmtwhiten_options) :: options

    allocate (columns, source=transpose(x))
    call ok(rmtwhiten_fit_gmm(columns, by_columns, model))
    call require_means(1e-9_real64, 'samples as columns')
    call ok(rmtwhiten_fit_gmm(real(x, real32), by_rows, model))
    call require_means(1e-5_real64, 'real32')

    allocate (padded(2*n, p + 1), source=huge(x))
    padded(::2, p:1:-1) = x
    call ok(rmtwhiten_fit_gmm(padded(::2, p:1:-1), by_rows, model))
    call require_means(1e-9_real64, 'a section')
    call ok(rmtwhiten_set_progress(options, spoil, c_loc(padded(5, p - 1))))
    call fails(rmtwhiten_fit_gmm(padded(::2, p:1:-1), by_rows, model, options), &
               RMTWHITEN_NON_FINITE, 'row 2, column 1')
    call rmtwhiten_free(options)
  end subroutine

  subroutine sparse()
    type(rmtwhiten_options) :: options
    type(rmtwhiten_csr) :: rows
    real(real64), allocatable :: dense(:, :), expected(:, :), found(:, :), reals(:), from_dense(:)
    real(real64), allocatable, target :: values(:)
    real(real32), allocatable, target :: singles(:)
    integer(int32), allocatable, target :: starts(:), columns(:)
    integer(int64), allocatable, target :: long_starts(:), long_columns(:)
    integer(int64), allocatable :: labels(:)
    integer :: row, j

    allocate (dense, source=merge(x, 0.0_real64, x > 0.7))
    allocate (values, source=pack(transpose(dense), transpose(dense) > 0))
    allocate (columns, source=pack(spread([(j, j=1, p)], 2, n), transpose(dense) > 0))
    allocate (starts, source=[(1 + count(dense(:row, :) > 0), row=0, n)])
    rows = rmtwhiten_compressed_rows(starts, columns, values, p)
    call ok(rmtwhiten_set(options, 'n_components', 2))
    call ok(rmtwhiten_set(options, 'counts', .true.))
    call ok(rmtwhiten_fit_gmm(rows, model, options))
    call ok(rmtwhiten_get(model, 'labels', labels))
    call require(all(labels == truth), 'the labels of sparse rows')

    allocate (long_starts, source=starts - 1_int64)
    allocate (long_columns, source=columns - 1_int64)
    allocate (singles, source=real(values, real32))
    call ok(rmtwhiten_set_threads(model, 1))
    call ok(rmtwhiten_predict(model, rmtwhiten_compressed_rows(long_starts, long_columns, singles, p), &
                              labels))
    call require(all(labels == truth), 'int64 indices that count from 0')
    call fails(rmtwhiten_predict(model, rmtwhiten_compressed_rows(starts, long_columns, values, p), &
                                 labels), RMTWHITEN_INVALID_ARGUMENT, 'index_type')
    call fails(rmtwhiten_predict(model, rmtwhiten_compressed_rows(starts, columns, values(::2), p), &
                                 labels), RMTWHITEN_INVALID_ARGUMENT, 'values')

    call ok(rmtwhiten_set(options, 'zca', .true.))
    call ok(rmtwhiten_fit_whitener(rows, model, options))
    call ok(rmtwhiten_transform(model, rows, by_columns, found))
    call ok(rmtwhiten_transform(model, dense, by_rows, expected))
    call require_close(found, transpose(expected), 1e-9_real64, 'the transform of sparse rows')
    call ok(rmtwhiten_mahalanobis(model, rows, reals))
    call ok(rmtwhiten_mahalanobis(model, dense, by_rows, from_dense))
    call require(all(abs(reals/from_dense - 1) < 1e-9), 'the distances of sparse rows')
    call rmtwhiten_free(options)
  end subroutine

  subroutine noise()
    type(rmtwhiten_options) :: options
    real(real64), allocatable :: spoilt(:, :), levels(:)
    integer(int64), allocatable :: rows(:)
    character(:), allocatable :: noise_model
    real(real64) :: agreement
    integer(c_int), target :: last_stage = RMTWHITEN_STAGE_SEARCH

    allocate (spoilt, source=x)
    spoilt(12, 5:) = 999
    call ok(rmtwhiten_fit_gmm(spoilt, by_rows, model))
    call ok(rmtwhiten_get(model, 'noise_model', noise_model))
    call require(noise_model == 'scaled', 'the noise model')
    call ok(rmtwhiten_get(model, 'row_noise_levels', levels))
    call require(maxloc(levels, 1) == 12, 'the levels of the rows')
    call ok(rmtwhiten_get(model, 'outliers', rows))
    call require(size(rows) == 1 .and. all(rows == 12), 'outliers count from 1')
    call ok(rmtwhiten_predict_outliers(model, real(transpose(spoilt(11:, :)), real32), by_columns, rows))
    call require(size(rows) == 1 .and. all(rows == 2), 'fresh outliers count from 1')
    call ok(rmtwhiten_predict_outliers(model, x, by_rows, rows))
    call require(size(rows) == 0, 'no fresh outliers')

    call ok(rmtwhiten_set(options, 'noise', 'structured'))
    call ok(rmtwhiten_fit_gmm(x, by_rows, model, options))
    call ok(rmtwhiten_get(model, 'agreement', agreement))
    call require(agreement > 0.5, 'the agreement')
    call ok(rmtwhiten_set_progress(options, cancel_at, c_loc(last_stage)))
    call fails(rmtwhiten_fit_gmm(x, by_rows, model, options), RMTWHITEN_CANCELLED, 'cancelled')
    call rmtwhiten_free(options)
  end subroutine

  subroutine known_labels()
    type(rmtwhiten_options) :: options
    integer(int64), allocatable :: labels(:)
    real(real64), allocatable :: p_values(:)

    ! The smaller group is class 1, which without labels it would not be.
    call ok(rmtwhiten_set_known_labels(options, [2, 0, 1, (0, i=4, n)]))
    call ok(rmtwhiten_fit_gmm(x, by_rows, model, options))
    call ok(rmtwhiten_get(model, 'labels', labels))
    call require(all(labels == 3 - truth), 'classes count from 1')
    call ok(rmtwhiten_novelty_p_values(model, x(:9, :) + 1, by_rows, p_values))
    call require(size(p_values) == 9 .and. all(p_values < 0.01), 'the p-values of new rows')

    call ok(rmtwhiten_set_batches(options, [(1 + mod(i, 3), i=1, n)]))
    call ok(rmtwhiten_fit_gmm(x, by_rows, model, options))
    call ok(rmtwhiten_get(model, 'batches', labels))
    call require(all(labels == [1, 2, 3]), 'batches keep their numbers')
    call ok(rmtwhiten_set_batches(model, [2, 3]))
    call ok(rmtwhiten_novelty_p_values(model, x(:2, :), by_rows, p_values))
    call rmtwhiten_free(options)
  end subroutine

  subroutine whitening()
    type(rmtwhiten_options) :: options
    real(real64), allocatable :: w(:, :), offsets(:), whitened(:, :), points(:, :), again(:, :)
    real(real64), allocatable :: distances(:)
    real(real64) :: noise_variance

    call ok(rmtwhiten_set(options, 'n_components', 2))
    call ok(rmtwhiten_set(options, 'seed', 5_int64))
    call ok(rmtwhiten_set(options, 'solver', 'lanczos  '))
    call ok(rmtwhiten_set(options, 'noise_variance', 0.125_real32))
    call ok(rmtwhiten_fit_whitener(x, by_rows, model, options))
    call ok(rmtwhiten_get(model, 'noise_variance', noise_variance))
    call require(abs(noise_variance - 0.125_real64) < 1e-12, 'a real32 option')
    call ok(rmtwhiten_set(options, 'noise_variance', 0.08_real64))
    call ok(rmtwhiten_fit_whitener(real(x, real32), by_rows, model, options))
    call ok(rmtwhiten_get(model, 'noise_variance', noise_variance))
    call require(abs(noise_variance - 0.08_real64) < 1e-12, 'a real option')
    call ok(rmtwhiten_get(model, 'matrix', by_rows, w))
    call ok(rmtwhiten_get(model, 'offsets', offsets))
    call ok(rmtwhiten_transform(model, real(transpose(x), real32), by_columns, whitened))
    call require_close(whitened, matmul(w, transpose(x) - spread(offsets, 2, n)), 1e-5_real64, &
                       'the transform')
    call ok(rmtwhiten_inverse_transform(model, whitened, by_columns, points))
    call ok(rmtwhiten_transform(model, points, by_columns, again))
    call require_close(again, whitened, 1e-9_real64, 'the inverse transform')
    call rmtwhiten_free(options)

    call ok(rmtwhiten_set(options, 'unit_variance', .true.))
    call ok(rmtwhiten_fit_whitener(x(:n/2, :), by_rows, model, options))
    call ok(rmtwhiten_transform(model, x(n/2 + 1:, :), by_rows, whitened))
    call require(abs(sum(whitened**2)/size(whitened) - 1) < 0.15, 'unit variance')
    call ok(rmtwhiten_set(options, 'zca', .true.))
    call ok(rmtwhiten_fit_whitener(x(:n/2, :), by_rows, model, options))
    call ok(rmtwhiten_transform(model, x, by_rows, whitened))
    call ok(rmtwhiten_inverse_transform(model, whitened, by_rows, points))
    call require_close(points, x, 1e-9_real64, 'the inverse of ZCA')
    call ok(rmtwhiten_mahalanobis(model, transpose(x), by_columns, distances))
    call require(all(abs(distances - sum(whitened**2, 2)) < 1e-6), 'Mahalanobis distances')
    call rmtwhiten_free(options)
  end subroutine

  subroutine spectra()
    type(rmtwhiten_options) :: options
    real(real64), allocatable :: centred(:, :), covariance(:, :), eigenvalues(:), spikes(:)
    integer(int64) :: n_spikes

    allocate (centred, source=x - spread(sum(x, 1)/n, 1, n))
    allocate (covariance, source=matmul(transpose(centred), centred)/(n - 1))
    call ok(rmtwhiten_fit_spectrum(x, by_rows, model))
    call ok(rmtwhiten_get(model, 'eigenvalues', eigenvalues))
    call require(abs(sum(eigenvalues)*(n - 1)/sum(centred**2) - 1) < 1e-9, 'the eigenvalues')
    call ok(rmtwhiten_fit_eigenvalues(eigenvalues(p - 1:1:-1), int(n, int64), p - 1_int64, model))
    call ok(rmtwhiten_get(model, 'n_spikes', n_spikes))
    call require(n_spikes == 1, 'two centred means make one spike')

    call ok(rmtwhiten_set(options, 'center', .true.))
    call ok(rmtwhiten_fit_covariance(real(covariance, real32), int(n, int64), model, options))
    call ok(rmtwhiten_get(model, 'spikes.eigenvalue', spikes))
    call require(abs(spikes(1)/eigenvalues(1) - 1) < 1e-4, 'a fit from the covariance')
    call rmtwhiten_free(options)
  end subroutine

  subroutine errors()
    type(rmtwhiten_options) :: options
    integer(c_int), target :: last_stage = RMTWHITEN_STAGE_EIGENPAIRS
    integer(int64), allocatable :: labels(:)
    real(real64), allocatable :: values(:)

    call fails(rmtwhiten_get(model, 'colour', values), RMTWHITEN_INVALID_ARGUMENT, 'colour')
    call fails(rmtwhiten_set(options, 'level', 1), RMTWHITEN_INVALID_ARGUMENT, 'a real')
    call fails(rmtwhiten_load_whitener('absent.json', model), RMTWHITEN_IO, 'absent.json')
    call fails(rmtwhiten_predict(model, x, by_rows, labels), RMTWHITEN_INVALID_ARGUMENT, 'null')
    call fails(rmtwhiten_fit_gmm(x(:0, :), by_rows, model), RMTWHITEN_INVALID_ARGUMENT, 'empty')
    call ok(rmtwhiten_set_progress(options, cancel_at, c_loc(last_stage)))
    call fails(rmtwhiten_fit_gmm(x, by_rows, model, options), RMTWHITEN_CANCELLED, 'cancelled')
    call rmtwhiten_free(options)
    call rmtwhiten_free(options)
  end subroutine

  subroutine ranks()
    type(MPI_Comm), target :: comm
    type(rmtwhiten_communicator) :: world
    procedure(rmtwhiten_sum_callback), pointer :: callback
    integer(int64), allocatable :: labels(:)
    integer :: rank, n_ranks, idle, first, last

    comm = MPI_COMM_WORLD
    call MPI_Comm_rank(comm, rank)
    call MPI_Comm_size(comm, n_ranks)
    callback => sum_ranks
    world = rmtwhiten_communicator(rank, n_ranks, c_funloc(callback), c_loc(comm))
    if (rank == 1) then
      call ok(rmtwhiten_withdraw(world))
    else
      call fails(rmtwhiten_fit_gmm(x, by_rows, model, communicator=world), &
                 RMTWHITEN_DISTRIBUTED, 'rank 1 failed')
    end if

    ! Of three ranks or more, rank 0 has no rows.
    idle = merge(1, 0, n_ranks > 2)
    first = max(0, n*(rank - idle)/(n_ranks - idle)) + 1
    last = n*(rank + 1 - idle)/(n_ranks - idle)
    call ok(rmtwhiten_fit_gmm(x(first:last, :), by_rows, model, communicator=world))
    call require_means(1e-6_real64, 'a distributed fit')
    call ok(rmtwhiten_get(model, 'labels', labels))
    call require(size(labels) == last - first + 1, 'the number of labels of this rank')
    call require(all(labels == truth(first:last)), 'the labels of this rank')
  end subroutine

end program
