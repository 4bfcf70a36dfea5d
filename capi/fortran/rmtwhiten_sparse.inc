! Part of rmtwhiten.f90: the procedures that take sparse data, with a sample in each row.

  ! Row i has the entries row_starts(i) to row_starts(i + 1) - 1. Both arrays of indices count from
  ! row_starts(1), which is 1 or 0, and are int32 or both int64. The values are real32 or real64.
  ! All three must be contiguous targets that outlast the result. A call that takes it checks it.
  type(rmtwhiten_csr) function rmtwhiten_compressed_rows(row_starts, columns, values, n_columns) &
    result(x)
    class(*), intent(in), target :: row_starts(:), columns(:), values(:)
    integer, intent(in) :: n_columns
    integer(c_int) :: column_type
    x%n_rows = size(row_starts, kind=c_size_t) - 1
    x%n_columns = n_columns
    x%n_stored = min(size(columns, kind=c_size_t), size(values, kind=c_size_t))
    call locate(row_starts, x%row_starts, x%index_type)
    call locate(columns, x%columns, column_type)
    call locate(values, x%values, x%element_type)
    if (column_type /= x%index_type) x%index_type = 0
    if (size(row_starts) == 0) return
    select type (row_starts)
    type is (integer(c_int32_t))
      x%first_index = row_starts(1)
    type is (integer(c_int64_t))
      x%first_index = int(max(-1_c_int64_t, min(row_starts(1), 2_c_int64_t)), c_int)
    end select
  end function

  ! The address is null for an array with gaps, and the type 0 for one that the library cannot read.
  subroutine locate(array, address, element_type)
    class(*), intent(in), target :: array(:)
    type(c_ptr), intent(out) :: address
    integer(c_int), intent(out) :: element_type
    type(c_ptr) :: ends(2)
    integer(c_intptr_t) :: places(2)
    integer(c_size_t) :: n
    n = size(array, kind=c_size_t)
    ends = c_null_ptr
    element_type = 0
    select type (array)
    type is (real(c_float))
      element_type = RMTWHITEN_FLOAT
      if (n > 0) ends = [c_loc(array(1)), c_loc(array(n))]
    type is (real(c_double))
      element_type = RMTWHITEN_DOUBLE
      if (n > 0) ends = [c_loc(array(1)), c_loc(array(n))]
    type is (integer(c_int32_t))
      element_type = RMTWHITEN_INT32
      if (n > 0) ends = [c_loc(array(1)), c_loc(array(n))]
    type is (integer(c_int64_t))
      element_type = RMTWHITEN_INT64
      if (n > 0) ends = [c_loc(array(1)), c_loc(array(n))]
    end select
    places = transfer(ends, places)
    address = c_null_ptr
    if (places(2) - places(1) == (n - 1)*(storage_size(array)/8)) address = ends(1)
  end subroutine

  type(matrix) function view_csr(x)
    type(rmtwhiten_csr), intent(in), target :: x
    view_csr = matrix(RMTWHITEN_SPARSE, c_loc(x), max(x%n_rows, 0_c_size_t), x%n_columns, 0, 0)
  end function

  integer(c_int) function fit_gmm_csr(x, model, options, communicator) result(status)
    type(rmtwhiten_csr), intent(in), target :: x
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    type(rmtwhiten_communicator), intent(in), optional :: communicator
    call free_model(model)
    status = c_fit_gmm(view_csr(x), or_null(options), communicator, model%handle)
  end function

  integer(c_int) function fit_whitener_csr(x, model, options, communicator) result(status)
    type(rmtwhiten_csr), intent(in), target :: x
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    type(rmtwhiten_communicator), intent(in), optional :: communicator
    call free_model(model)
    status = c_fit_whitener(view_csr(x), or_null(options), communicator, model%handle)
  end function

  integer(c_int) function fit_spectrum_csr(x, model, options) result(status)
    type(rmtwhiten_csr), intent(in), target :: x
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    call free_model(model)
    status = c_fit_spectrum(view_csr(x), or_null(options), model%handle)
  end function

  integer(c_int) function predict_csr(model, x, labels) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(rmtwhiten_csr), intent(in), target :: x
    integer(c_int64_t), allocatable, intent(out) :: labels(:)
    status = label_rows(model, view_csr(x), labels)
  end function

  integer(c_int) function predict_proba_csr(model, x, samples, memberships) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(rmtwhiten_csr), intent(in), target :: x
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: memberships(:, :)
    status = map_rows(c_predict_proba, model, view_csr(x), samples, 'n_components', &
                      memberships)
  end function

  integer(c_int) function predict_outliers_csr(model, x, rows) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(rmtwhiten_csr), intent(in), target :: x
    integer(c_int64_t), allocatable, intent(out) :: rows(:)
    status = list_outliers(model, view_csr(x), rows)
  end function

  integer(c_int) function transform_csr(model, x, samples, whitened) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(rmtwhiten_csr), intent(in), target :: x
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: whitened(:, :)
    status = map_rows(c_transform, model, view_csr(x), samples, 'n_outputs', whitened)
  end function

  integer(c_int) function log_likelihoods_csr(model, x, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(rmtwhiten_csr), intent(in), target :: x
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_log_likelihoods, model, view_csr(x), values)
  end function

  integer(c_int) function mahalanobis_csr(model, x, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(rmtwhiten_csr), intent(in), target :: x
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_mahalanobis, model, view_csr(x), values)
  end function

  integer(c_int) function novelty_p_values_csr(model, x, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(rmtwhiten_csr), intent(in), target :: x
    real(c_double), allocatable, intent(out) :: values(:)
    status = score_rows(c_novelty_p_values, model, view_csr(x), values)
  end function

  integer(c_int) function bic_csr(model, x, bic) result(status)
    type(rmtwhiten_model), intent(in) :: model
    type(rmtwhiten_csr), intent(in), target :: x
    real(c_double), intent(out) :: bic
    status = c_bic(model%handle, view_csr(x), bic)
  end function
