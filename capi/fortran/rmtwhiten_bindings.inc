! Part of rmtwhiten.f90: the functions of rmtwhiten.h.
! Each is written out: gfortran 12 miscompiles calls through `procedure(another), bind(c)`.

  interface
    type(c_ptr) function c_version() bind(c, name='rmtwhiten_version')
      import
    end function
    pure type(c_ptr) function c_last_error() bind(c, name='rmtwhiten_last_error')
      import
    end function
    pure integer(c_size_t) function c_strlen(string) bind(c, name='strlen')
      import
      type(c_ptr), value, intent(in) :: string
    end function
    integer(c_int) function c_options_new(options) bind(c, name='rmtwhiten_options_new')
      import
      type(c_ptr), intent(out) :: options
    end function
    subroutine c_options_free(options) bind(c, name='rmtwhiten_options_free')
      import
      type(c_ptr), value :: options
    end subroutine
    subroutine c_model_free(model) bind(c, name='rmtwhiten_model_free')
      import
      type(c_ptr), value :: model
    end subroutine
    integer(c_int) function c_set_integer(options, name, value) &
      bind(c, name='rmtwhiten_set_integer')
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: value
    end function
    integer(c_int) function c_set_real(options, name, value) bind(c, name='rmtwhiten_set_real')
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
    end function
    integer(c_int) function c_set_string(options, name, value) bind(c, name='rmtwhiten_set_string')
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function
    integer(c_int) function c_set_known_labels(options, labels, len) &
      bind(c, name='rmtwhiten_set_known_labels')
      import
      type(c_ptr), value :: options
      integer(c_int64_t), intent(in) :: labels(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_set_batches(handle, batches, len) &
      bind(c, name='rmtwhiten_set_batches')
      import
      type(c_ptr), value :: handle
      integer(c_int64_t), intent(in) :: batches(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_set_fresh_batches(handle, batches, len) &
      bind(c, name='rmtwhiten_set_fresh_batches')
      import
      type(c_ptr), value :: handle
      integer(c_int64_t), intent(in) :: batches(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_set_progress(options, callback, context) &
      bind(c, name='rmtwhiten_set_progress')
      import
      type(c_ptr), value :: options, context
      type(c_funptr), value :: callback
    end function
    integer(c_int) function c_fit_gmm(x, options, communicator, model) &
      bind(c, name='rmtwhiten_fit_gmm')
      import
      type(matrix), value :: x
      type(c_ptr), value :: options
      type(rmtwhiten_communicator), intent(in), optional :: communicator
      type(c_ptr), intent(out) :: model
    end function
    integer(c_int) function c_fit_whitener(x, options, communicator, model) &
      bind(c, name='rmtwhiten_fit_whitener')
      import
      type(matrix), value :: x
      type(c_ptr), value :: options
      type(rmtwhiten_communicator), intent(in), optional :: communicator
      type(c_ptr), intent(out) :: model
    end function
    integer(c_int) function c_fit_covariance(covariance, n_samples, options, model) &
      bind(c, name='rmtwhiten_fit_covariance')
      import
      type(matrix), value :: covariance
      integer(c_size_t), value :: n_samples
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: model
    end function
    integer(c_int) function c_fit_spectrum(x, options, model) bind(c, name='rmtwhiten_fit_spectrum')
      import
      type(matrix), value :: x
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: model
    end function
    integer(c_int) function c_fit_eigenvalues(values, len, n_samples, n_features, options, model) &
      bind(c, name='rmtwhiten_fit_eigenvalues')
      import
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: len, n_samples, n_features
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: model
    end function
    integer(c_int) function rmtwhiten_withdraw(communicator) bind(c, name='rmtwhiten_withdraw')
      import
      type(rmtwhiten_communicator), intent(in) :: communicator
    end function
    integer(c_int) function c_get_shape(model, name, n_rows, n_columns) &
      bind(c, name='rmtwhiten_get_shape')
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: name(*)
      integer(c_size_t), intent(inout) :: n_rows, n_columns
    end function
    integer(c_int) function c_get_reals(model, name, order, values, len) &
      bind(c, name='rmtwhiten_get_reals')
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int), value :: order
      real(c_double), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_get_integers(model, name, values, len) &
      bind(c, name='rmtwhiten_get_integers')
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_get_string(model, name, index, value) &
      bind(c, name='rmtwhiten_get_string')
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: name(*)
      integer(c_size_t), value :: index
      type(c_ptr), intent(out) :: value
    end function
    integer(c_int) function c_predict(model, x, values, len) bind(c, name='rmtwhiten_predict')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      integer(c_int64_t), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_predict_outliers(model, x, rows, len, n_outliers) &
      bind(c, name='rmtwhiten_predict_outliers')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      integer(c_int64_t), intent(inout) :: rows(*)
      integer(c_size_t), value :: len
      integer(c_size_t), intent(inout) :: n_outliers
    end function
    integer(c_int) function c_predict_proba(model, x, order, values, len) &
      bind(c, name='rmtwhiten_predict_proba')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      integer(c_int), value :: order
      real(c_double), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_transform(model, x, order, values, len) &
      bind(c, name='rmtwhiten_transform')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      integer(c_int), value :: order
      real(c_double), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_inverse_transform(model, x, order, values, len) &
      bind(c, name='rmtwhiten_inverse_transform')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      integer(c_int), value :: order
      real(c_double), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_log_likelihoods(model, x, values, len) &
      bind(c, name='rmtwhiten_log_likelihoods')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      real(c_double), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_mahalanobis(model, x, values, len) &
      bind(c, name='rmtwhiten_mahalanobis')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      real(c_double), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_novelty_p_values(model, x, values, len) &
      bind(c, name='rmtwhiten_novelty_p_values')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      real(c_double), intent(inout) :: values(*)
      integer(c_size_t), value :: len
    end function
    integer(c_int) function c_bic(model, x, bic) bind(c, name='rmtwhiten_bic')
      import
      type(c_ptr), value :: model
      type(matrix), value :: x
      real(c_double), intent(out) :: bic
    end function
    integer(c_int) function c_set_threads(model, threads) bind(c, name='rmtwhiten_set_threads')
      import
      type(c_ptr), value :: model
      integer(c_size_t), value :: threads
    end function
    integer(c_int) function c_save(model, path) bind(c, name='rmtwhiten_save')
      import
      type(c_ptr), value :: model
      character(kind=c_char), intent(in) :: path(*)
    end function
    integer(c_int) function c_load_gmm(path, model) bind(c, name='rmtwhiten_load_gmm')
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: model
    end function
    integer(c_int) function c_load_whitener(path, model) bind(c, name='rmtwhiten_load_whitener')
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: model
    end function
  end interface
