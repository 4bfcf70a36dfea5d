! The Fortran interface of rmtwhiten. Compile this file with your program.
!
! Each function returns a status. Arrays and their sections are read where they lie. `samples`
! says whether data is x(n, p) or x(p, n), and matrices come back the same way round. Labels, row
! and column numbers count from 1. docs/embedding.md lists the options and the results.
module rmtwhiten
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: rmtwhiten_set, rmtwhiten_set_progress, rmtwhiten_fit_gmm, rmtwhiten_fit_whitener
  public :: rmtwhiten_get, rmtwhiten_predict, rmtwhiten_predict_proba, rmtwhiten_transform
  public :: rmtwhiten_fit_covariance, rmtwhiten_fit_spectrum, rmtwhiten_fit_eigenvalues
  public :: rmtwhiten_inverse_transform, rmtwhiten_log_likelihoods, rmtwhiten_bic, rmtwhiten_mahalanobis
  public :: rmtwhiten_predict_outliers, rmtwhiten_compressed_rows, rmtwhiten_set_threads
  public :: rmtwhiten_set_known_labels, rmtwhiten_novelty_p_values
  public :: rmtwhiten_set_batches
  public :: rmtwhiten_save, rmtwhiten_load_gmm, rmtwhiten_load_whitener, rmtwhiten_free
  public :: rmtwhiten_withdraw, rmtwhiten_last_error, rmtwhiten_version
  public :: rmtwhiten_sum_callback, rmtwhiten_progress_callback

  integer(c_int), parameter, public :: RMTWHITEN_OK = 0, RMTWHITEN_INVALID_ARGUMENT = 1, &
    RMTWHITEN_NON_FINITE = 2, RMTWHITEN_INVALID_DATA = 3, RMTWHITEN_BELOW_THRESHOLD = 4, &
    RMTWHITEN_LIMIT_EXCEEDED = 5, RMTWHITEN_OUT_OF_MEMORY = 6, RMTWHITEN_BACKEND = 7, &
    RMTWHITEN_CANCELLED = 8, RMTWHITEN_DISTRIBUTED = 9, RMTWHITEN_INVALID_MODEL = 10, &
    RMTWHITEN_IO = 11, RMTWHITEN_INTERNAL = 12
  integer(c_int), parameter, public :: RMTWHITEN_STAGE_OTHER = 0, RMTWHITEN_STAGE_SCAN = 1, &
    RMTWHITEN_STAGE_EIGENPAIRS = 2, RMTWHITEN_STAGE_TENSOR = 3, RMTWHITEN_STAGE_CLUSTERING = 4, &
    RMTWHITEN_STAGE_REFINEMENT = 5, RMTWHITEN_STAGE_NOISE = 6, RMTWHITEN_STAGE_SEARCH = 7
  integer(c_int), parameter :: RMTWHITEN_FLOAT = 1, RMTWHITEN_DOUBLE = 2, RMTWHITEN_INT32 = 3, &
    RMTWHITEN_INT64 = 4, RMTWHITEN_SPARSE = 5
  integer(c_int), parameter :: RMTWHITEN_ROW_MAJOR = 101, RMTWHITEN_COLUMN_MAJOR = 102

  type, public :: rmtwhiten_samples
    integer(c_int), private :: order = RMTWHITEN_COLUMN_MAJOR
  end type
  type(rmtwhiten_samples), parameter, public :: &
    RMTWHITEN_SAMPLES_AS_ROWS = rmtwhiten_samples(RMTWHITEN_COLUMN_MAJOR), &
    RMTWHITEN_SAMPLES_AS_COLUMNS = rmtwhiten_samples(RMTWHITEN_ROW_MAJOR)

  ! Handles: assignment makes no copy, so free each only once. A fit or a load frees the model
  ! that its argument held.
  type, public :: rmtwhiten_options
    type(c_ptr), private :: handle = c_null_ptr
  end type
  type, public :: rmtwhiten_model
    type(c_ptr), private :: handle = c_null_ptr
  end type

  ! `sum` is the c_funloc of a rmtwhiten_sum_callback, and `rank` counts from 0 as in MPI.
  type, bind(c), public :: rmtwhiten_communicator
    integer(c_int) :: rank, size
    type(c_funptr) :: sum
    type(c_ptr) :: context = c_null_ptr
  end type

  ! From rmtwhiten_compressed_rows. It points to your arrays.
  type, bind(c), public :: rmtwhiten_csr
    private
    integer(c_size_t) :: n_rows = 0, n_columns = 0, n_stored = 0
    integer(c_int) :: element_type = 0, index_type = 0, first_index = 0
    type(c_ptr) :: row_starts = c_null_ptr, columns = c_null_ptr, values = c_null_ptr
  end type

  type, bind(c) :: matrix
    integer(c_int) :: element_type
    type(c_ptr) :: data
    integer(c_size_t) :: n_rows, n_columns
    integer(c_ptrdiff_t) :: row_stride, column_stride
  end type

  abstract interface
    ! Replaces `values` by their sums over all ranks, and returns 0.
    integer(c_int) function rmtwhiten_sum_callback(values, count, context) bind(c)
      import
      integer(c_int), value :: count
      real(c_double), intent(inout) :: values(count)
      type(c_ptr), value :: context
    end function
    ! Returns 0 to go on, and else cancels the fit.
    integer(c_int) function rmtwhiten_progress_callback(stage, iteration, context) bind(c)
      import
      integer(c_int), value :: stage
      integer(c_size_t), value :: iteration
      type(c_ptr), value :: context
    end function
  end interface

  include 'rmtwhiten_bindings.inc'

  interface rmtwhiten_set
    module procedure set_int32, set_int64, set_logical, set_real32, set_real64, set_string
  end interface
  interface rmtwhiten_get
    module procedure get_integer, get_integers, get_real, get_reals, get_matrix
    module procedure get_string, get_strings
  end interface
  interface rmtwhiten_fit_gmm
    module procedure fit_gmm_32, fit_gmm_64, fit_gmm_csr
  end interface
  interface rmtwhiten_fit_whitener
    module procedure fit_whitener_32, fit_whitener_64, fit_whitener_csr
  end interface
  interface rmtwhiten_predict
    module procedure predict_32, predict_64, predict_csr
  end interface
  interface rmtwhiten_predict_proba
    module procedure predict_proba_32, predict_proba_64, predict_proba_csr
  end interface
  interface rmtwhiten_predict_outliers
    module procedure predict_outliers_32, predict_outliers_64, predict_outliers_csr
  end interface
  interface rmtwhiten_transform
    module procedure transform_32, transform_64, transform_csr
  end interface
  interface rmtwhiten_fit_covariance
    module procedure fit_covariance_32, fit_covariance_64
  end interface
  interface rmtwhiten_fit_spectrum
    module procedure fit_spectrum_32, fit_spectrum_64, fit_spectrum_csr
  end interface
  interface rmtwhiten_inverse_transform
    module procedure inverse_transform_32, inverse_transform_64
  end interface
  interface rmtwhiten_log_likelihoods
    module procedure log_likelihoods_32, log_likelihoods_64, log_likelihoods_csr
  end interface
  interface rmtwhiten_mahalanobis
    module procedure mahalanobis_32, mahalanobis_64, mahalanobis_csr
  end interface
  interface rmtwhiten_novelty_p_values
    module procedure novelty_p_values_32, novelty_p_values_64, novelty_p_values_csr
  end interface
  interface rmtwhiten_set_batches
    module procedure set_batches_32, set_batches_64, set_fresh_batches_32, set_fresh_batches_64
  end interface
  interface rmtwhiten_set_known_labels
    module procedure set_known_labels_32, set_known_labels_64
  end interface
  interface rmtwhiten_bic
    module procedure bic_32, bic_64, bic_csr
  end interface
  interface rmtwhiten_free
    module procedure free_options, free_model
  end interface

contains

  function rmtwhiten_last_error() result(message)
    character(c_strlen(c_last_error())) :: message
    message = from_c(c_last_error())
  end function

  function rmtwhiten_version() result(version)
    character(:), allocatable :: version
    version = from_c(c_version())
  end function

  integer(c_int) function set_int32(options, name, value) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    character(*), intent(in) :: name
    integer(c_int32_t), intent(in) :: value
    status = set_int64(options, name, int(value, c_int64_t))
  end function

  integer(c_int) function set_int64(options, name, value) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    character(*), intent(in) :: name
    integer(c_int64_t), intent(in) :: value
    status = c_set_integer(made(options), to_c(name), value)
  end function

  integer(c_int) function set_logical(options, name, value) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    character(*), intent(in) :: name
    logical, intent(in) :: value
    status = set_int64(options, name, merge(1_c_int64_t, 0_c_int64_t, value))
  end function

  integer(c_int) function set_real32(options, name, value) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    character(*), intent(in) :: name
    real(c_float), intent(in) :: value
    status = set_real64(options, name, real(value, c_double))
  end function

  integer(c_int) function set_real64(options, name, value) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    status = c_set_real(made(options), to_c(name), value)
  end function

  integer(c_int) function set_string(options, name, value) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    character(*), intent(in) :: name, value
    status = c_set_string(made(options), to_c(name), to_c(value))
  end function

  include 'rmtwhiten_labels.inc'

  integer(c_int) function rmtwhiten_set_progress(options, callback, context) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    procedure(rmtwhiten_progress_callback) :: callback
    type(c_ptr), intent(in) :: context
    status = c_set_progress(made(options), c_funloc(callback), context)
  end function

  integer(c_int) function rmtwhiten_fit_eigenvalues(eigenvalues, n_samples, n_features, model, &
                                                    options) result(status)
    real(c_double), intent(in) :: eigenvalues(:)
    integer(c_int64_t), intent(in) :: n_samples, n_features
    type(rmtwhiten_model), intent(inout) :: model
    type(rmtwhiten_options), intent(in), optional :: options
    call free_model(model)
    status = c_fit_eigenvalues(eigenvalues, size(eigenvalues, kind=c_size_t), &
                               int(n_samples, c_size_t), int(n_features, c_size_t), &
                               or_null(options), model%handle)
  end function

  integer(c_int) function get_integer(model, name, value) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    integer(c_int64_t), intent(out) :: value
    integer(c_int64_t) :: values(1)
    status = read_integers(model, name, values)
    if (status == RMTWHITEN_OK) value = values(1)
  end function

  integer(c_int) function get_integers(model, name, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    integer(c_int64_t), allocatable, intent(out) :: values(:)
    allocate (values(product(shape_of(model, name))))
    status = read_integers(model, name, values)
  end function

  integer(c_int) function get_real(model, name, value) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    real(c_double), intent(out) :: value
    real(c_double) :: values(1)
    status = c_get_reals(model%handle, to_c(name), RMTWHITEN_COLUMN_MAJOR, values, 1_c_size_t)
    if (status == RMTWHITEN_OK) value = values(1)
  end function

  integer(c_int) function get_reals(model, name, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    real(c_double), allocatable, intent(out) :: values(:)
    allocate (values(product(shape_of(model, name))))
    status = c_get_reals(model%handle, to_c(name), RMTWHITEN_COLUMN_MAJOR, values, &
                         size(values, kind=c_size_t))
  end function

  integer(c_int) function get_matrix(model, name, samples, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    type(rmtwhiten_samples), intent(in) :: samples
    real(c_double), allocatable, intent(out) :: values(:, :)
    call allocate_matrix(values, shape_of(model, name), samples)
    status = c_get_reals(model%handle, to_c(name), samples%order, values, &
                         size(values, kind=c_size_t))
  end function

  integer(c_int) function get_string(model, name, value) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    character(:), allocatable, intent(out) :: value
    status = read_string(model, name, 1_c_size_t, value)
  end function

  ! The strings are cut, or padded with blanks, to the length that `values` was declared with.
  integer(c_int) function get_strings(model, name, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    character(*), allocatable, intent(out) :: values(:)
    character(:), allocatable :: value
    integer(c_size_t) :: i, n_rows, n_columns
    n_rows = 0
    status = c_get_shape(model%handle, to_c(name), n_rows, n_columns)
    allocate (values(n_rows))
    do i = 1, n_rows
      status = read_string(model, name, i, value)
      if (status /= RMTWHITEN_OK) return
      values(i) = value
    end do
  end function

  integer(c_int) function rmtwhiten_save(model, path) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: path
    status = c_save(model%handle, to_c(path))
  end function

  integer(c_int) function rmtwhiten_load_gmm(path, model) result(status)
    character(*), intent(in) :: path
    type(rmtwhiten_model), intent(inout) :: model
    call free_model(model)
    status = c_load_gmm(to_c(path), model%handle)
  end function

  integer(c_int) function rmtwhiten_load_whitener(path, model) result(status)
    character(*), intent(in) :: path
    type(rmtwhiten_model), intent(inout) :: model
    call free_model(model)
    status = c_load_whitener(to_c(path), model%handle)
  end function

  integer(c_int) function rmtwhiten_set_threads(model, threads) result(status)
    type(rmtwhiten_model), intent(inout) :: model
    integer, intent(in) :: threads
    status = c_set_threads(model%handle, int(threads, c_size_t))
  end function

  subroutine free_options(options)
    type(rmtwhiten_options), intent(inout) :: options
    call c_options_free(options%handle)
    options%handle = c_null_ptr
  end subroutine

  subroutine free_model(model)
    type(rmtwhiten_model), intent(inout) :: model
    call c_model_free(model%handle)
    model%handle = c_null_ptr
  end subroutine

  include 'rmtwhiten_arrays.inc'
  include 'rmtwhiten_sparse.inc'

  ! The handle of `options`, made at its first use.
  type(c_ptr) function made(options)
    type(rmtwhiten_options), intent(inout) :: options
    integer(c_int) :: ignored
    if (.not. c_associated(options%handle)) ignored = c_options_new(options%handle)
    made = options%handle
  end function

  ! 0×0 if there is no such result. Reading it then gives the error.
  function shape_of(model, name) result(extents)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    integer(c_size_t) :: extents(2)
    if (c_get_shape(model%handle, to_c(name), extents(1), extents(2)) /= RMTWHITEN_OK) extents = 0
  end function

  subroutine allocate_matrix(values, extents, samples)
    real(c_double), allocatable, intent(out) :: values(:, :)
    integer(c_size_t), intent(in) :: extents(2)
    type(rmtwhiten_samples), intent(in) :: samples
    if (samples%order == RMTWHITEN_COLUMN_MAJOR) then
      allocate (values(extents(1), extents(2)))
    else
      allocate (values(extents(2), extents(1)))
    end if
  end subroutine

  integer(c_int) function read_integers(model, name, values) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    integer(c_int64_t), intent(out), contiguous :: values(:)
    status = c_get_integers(model%handle, to_c(name), values, size(values, kind=c_size_t))
    if (status /= RMTWHITEN_OK) return
    if (name == 'labels' .or. name == 'constant_columns' .or. name == 'outliers') values = values + 1
  end function

  integer(c_int) function read_string(model, name, index, value) result(status)
    type(rmtwhiten_model), intent(in) :: model
    character(*), intent(in) :: name
    integer(c_size_t), intent(in) :: index
    character(:), allocatable, intent(out) :: value
    type(c_ptr) :: string
    status = c_get_string(model%handle, to_c(name), index - 1, string)
    value = ''
    if (status == RMTWHITEN_OK) value = from_c(string)
  end function

  ! Results here have no deferred length, which gfortran keeps where all threads share it.
  pure function to_c(text) result(string)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: string
    string = trim(text)//c_null_char
  end function

  function from_c(string) result(text)
    type(c_ptr), intent(in) :: string
    character(c_strlen(string)) :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(string, letters, [len(text)])
    text = transfer(letters, text)
  end function

end module
