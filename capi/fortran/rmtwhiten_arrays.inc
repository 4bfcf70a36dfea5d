! Part of rmtwhiten.f90: the procedures that take data, which Fortran needs once for each kind.

  integer(c_int) function fit_gmm_32(x, samples, model, options, communicator) result(status)
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    type(rmtwhiten_communicator), intent(in), optional :: communicator
    call free_model(model)
    status = c_fit_gmm(view_32(x, samples), or_null(options), communicator, model%handle)
  end function

  integer(c_int) function fit_whitener_32(x, samples, model, options, communicator) result(status)
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    type(rmtwhiten_communicator), intent(in), optional :: communicator
    call free_model(model)
    status = c_fit_whitener(view_32(x, samples), or_null(options), communicator, model%handle)
  end function

  integer(c_int) function predict_32(model, x, samples, labels) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    integer(c_int64_t), allocatable, intent(out) :: labels(:)
    status = label_rows(model, view_32(x, samples), labels)
  end function

  integer(c_int) function predict_proba_32(model, x, samples, memberships) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: memberships(:, :)
    status = map_rows(c_predict_proba, model, view_32(x, samples), samples, 'n_components', &
                      memberships)
  end function

  integer(c_int) function predict_outliers_32(model, x, samples, rows) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    integer(c_int64_t), allocatable, intent(out) :: rows(:)
    status = list_outliers(model, view_32(x, samples), rows)
  end function

  integer(c_int) function transform_32(model, x, samples, whitened) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: whitened(:, :)
    status = map_rows(c_transform, model, view_32(x, samples), samples, 'n_outputs', whitened)
  end function

  integer(c_int) function fit_covariance_32(covariance, n_samples, model, options) result(status)
    real(c_float), intent(in), target :: covariance(:, :)
    integer(c_int64_t), intent(in) :: n_samples
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    call free_model(model)
    status = c_fit_covariance(view_32(covariance, RMTWHITEN_SAMPLES_AS_ROWS), &
                              int(n_samples, c_size_t), or_null(options), model%handle)
  end function

  integer(c_int) function fit_spectrum_32(x, samples, model, options) result(status)
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    call free_model(model)
    status = c_fit_spectrum(view_32(x, samples), or_null(options), model%handle)
  end function

  integer(c_int) function inverse_transform_32(model, whitened, samples, points) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: whitened(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: points(:, :)
    status = map_rows(c_inverse_transform, model, view_32(whitened, samples), samples, &
                      'n_features', points)
  end function

  integer(c_int) function log_likelihoods_32(model, x, samples, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_log_likelihoods, model, view_32(x, samples), values)
  end function

  integer(c_int) function mahalanobis_32(model, x, samples, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_mahalanobis, model, view_32(x, samples), values)
  end function

  integer(c_int) function novelty_p_values_32(model, x, samples, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_novelty_p_values, model, view_32(x, samples), values)
  end function

  integer(c_int) function bic_32(model, x, samples, bic) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), intent(out) :: bic
    status = c_bic(model%handle, view_32(x, samples), bic)
  end function

  type(matrix) function view_32(x, samples) result(view)
    real(c_float), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    type(c_ptr) :: corner(3)
    corner = c_null_ptr
    if (size(x, kind=c_size_t) > 0) corner = [c_loc(x(1, 1)), &
      c_loc(x(min(2_c_size_t, size(x, 1, c_size_t)), 1)), &
      c_loc(x(1, min(2_c_size_t, size(x, 2, c_size_t))))]
    view = described(RMTWHITEN_FLOAT, storage_size(x)/8, shape(x, c_size_t), corner, samples)
  end function

  integer(c_int) function fit_gmm_64(x, samples, model, options, communicator) result(status)
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    type(rmtwhiten_communicator), intent(in), optional :: communicator
    call free_model(model)
    status = c_fit_gmm(view_64(x, samples), or_null(options), communicator, model%handle)
  end function

  integer(c_int) function fit_whitener_64(x, samples, model, options, communicator) result(status)
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    type(rmtwhiten_communicator), intent(in), optional :: communicator
    call free_model(model)
    status = c_fit_whitener(view_64(x, samples), or_null(options), communicator, model%handle)
  end function

  integer(c_int) function predict_64(model, x, samples, labels) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    integer(c_int64_t), allocatable, intent(out) :: labels(:)
    status = label_rows(model, view_64(x, samples), labels)
  end function

  integer(c_int) function predict_proba_64(model, x, samples, memberships) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: memberships(:, :)
    status = map_rows(c_predict_proba, model, view_64(x, samples), samples, 'n_components', &
                      memberships)
  end function

  integer(c_int) function predict_outliers_64(model, x, samples, rows) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    integer(c_int64_t), allocatable, intent(out) :: rows(:)
    status = list_outliers(model, view_64(x, samples), rows)
  end function

  integer(c_int) function transform_64(model, x, samples, whitened) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: whitened(:, :)
    status = map_rows(c_transform, model, view_64(x, samples), samples, 'n_outputs', whitened)
  end function

  integer(c_int) function fit_covariance_64(covariance, n_samples, model, options) result(status)
    real(c_double), intent(in), target :: covariance(:, :)
    integer(c_int64_t), intent(in) :: n_samples
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    call free_model(model)
    status = c_fit_covariance(view_64(covariance, RMTWHITEN_SAMPLES_AS_ROWS), &
                              int(n_samples, c_size_t), or_null(options), model%handle)
  end function

  integer(c_int) function fit_spectrum_64(x, samples, model, options) result(status)
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    call free_model(model)
    status = c_fit_spectrum(view_64(x, samples), or_null(options), model%handle)
  end function

  integer(c_int) function inverse_transform_64(model, whitened, samples, points) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: whitened(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: points(:, :)
    status = map_rows(c_inverse_transform, model, view_64(whitened, samples), samples, &
                      'n_features', points)
  end function

  integer(c_int) function log_likelihoods_64(model, x, samples, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_log_likelihoods, model, view_64(x, samples), values)
  end function

  integer(c_int) function mahalanobis_64(model, x, samples, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_mahalanobis, model, view_64(x, samples), values)
  end function

  integer(c_int) function novelty_p_values_64(model, x, samples, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_novelty_p_values, model, view_64(x, samples), values)
  end function

  integer(c_int) function bic_64(model, x, samples, bic) result(status)
    type(rmtwhiten_model), intent(in) :: model
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), intent(out) :: bic
    status = c_bic(model%handle, view_64(x, samples), bic)
  end function

  type(matrix) function view_64(x, samples) result(view)
    real(c_double), intent(in), target :: x(:, :)
    type(rmtwhiten_samples), intent(in) :: samples
    type(c_ptr) :: corner(3)
    corner = c_null_ptr
    if (size(x, kind=c_size_t) > 0) corner = [c_loc(x(1, 1)), &
      c_loc(x(min(2_c_size_t, size(x, 1, c_size_t)), 1)), &
      c_loc(x(1, min(2_c_size_t, size(x, 2, c_size_t))))]
    view = described(RMTWHITEN_DOUBLE, storage_size(x)/8, shape(x, c_size_t), corner, samples)
  end function

  ! `corner` holds the addresses of x(1, 1), x(2, 1) and x(1, 2), which give a section's strides.
  type(matrix) function described(element_type, bytes, extents, corner, samples)
    integer(c_int), intent(in) :: element_type
    integer, intent(in) :: bytes
    integer(c_size_t), intent(in) :: extents(2)
    type(c_ptr), intent(in) :: corner(3)
    type(rmtwhiten_samples), intent(in) :: samples
    integer(c_intptr_t) :: address(3), strides(2)
    integer :: i
    address = transfer(corner, address)
    strides = (address(2:3) - address(1))/bytes
    i = merge(1, 2, samples%order == RMTWHITEN_COLUMN_MAJOR)
    described = matrix(element_type, corner(1), extents(i), extents(3 - i), &
                       strides(i), strides(3 - i))
  end function

  type(c_ptr) function or_null(options)
    type(rmtwhiten_options), intent(in), optional :: options
    or_null = c_null_ptr
    if (present(options)) or_null = options%handle
  end function

  integer(c_int) function label_rows(model, x, labels) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(matrix), intent(in) :: x
    integer(c_int64_t), allocatable, intent(out) :: labels(:)
    allocate (labels(x%n_rows))
    status = c_predict(model%handle, x, labels, x%n_rows)
    if (status == RMTWHITEN_OK) labels = labels + 1
  end function

  integer(c_int) function list_outliers(model, x, rows) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(matrix), intent(in) :: x
    integer(c_int64_t), allocatable, intent(out) :: rows(:)
    integer(c_int64_t), allocatable :: room(:)
    integer(c_size_t) :: n_outliers
    allocate (room(x%n_rows))
    n_outliers = 0
    status = c_predict_outliers(model%handle, x, room, x%n_rows, n_outliers)
    allocate (rows(n_outliers))
    rows(:) = room(:n_outliers) + 1
  end function

  integer(c_int) function score_rows(score, model, x, values) result(status)
    procedure(c_log_likelihoods) :: score
    type(rmtwhiten_model), intent(in) :: model
    type(matrix), intent(in) :: x
    real(c_double), allocatable, intent(out) :: values(:)
    allocate (values(x%n_rows))
    status = score(model%handle, x, values, x%n_rows)
  end function

  ! Calls `map`, which gives each row as many numbers as the result named `width` says.
  integer(c_int) function map_rows(map, model, x, samples, width, values) result(status)
    procedure(c_transform) :: map
    type(rmtwhiten_model), intent(in) :: model
    type(matrix), intent(in) :: x
    type(rmtwhiten_samples), intent(in) :: samples
    character(*), intent(in) :: width
    real(c_double), allocatable, intent(out) :: values(:, :)
    integer(c_int64_t) :: k
    status = get_integer(model, width, k)
    if (status /= RMTWHITEN_OK) return
    call allocate_matrix(values, [x%n_rows, int(k, c_size_t)], samples)
    status = map(model%handle, x, samples%order, values, size(values, kind=c_size_t))
  end function
