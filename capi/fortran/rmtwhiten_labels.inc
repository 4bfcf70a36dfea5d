! The classes and batches of the rows.

  ! Classes count from 1, and 0 or less is unknown.
  integer(c_int) function set_known_labels_64(options, labels) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    integer(c_int64_t), intent(in) :: labels(:)
    status = c_set_known_labels(made(options), max(labels, 0_c_int64_t) - 1, size(labels, kind=c_size_t))
  end function

  integer(c_int) function set_known_labels_32(options, labels) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    integer(c_int32_t), intent(in) :: labels(:)
    status = set_known_labels_64(options, int(labels, c_int64_t))
  end function

  integer(c_int) function set_batches_64(options, batches) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    integer(c_int64_t), intent(in) :: batches(:)
    status = c_set_batches(made(options), batches, size(batches, kind=c_size_t))
  end function

  integer(c_int) function set_batches_32(options, batches) result(status)
    type(rmtwhiten_options), intent(inout) :: options
    integer(c_int32_t), intent(in) :: batches(:)
    status = set_batches_64(options, int(batches, c_int64_t))
  end function

  integer(c_int) function set_fresh_batches_64(model, batches) result(status)
    type(rmtwhiten_model), intent(inout) :: model
    integer(c_int64_t), intent(in) :: batches(:)
    status = c_set_fresh_batches(model%handle, batches, size(batches, kind=c_size_t))
  end function

  integer(c_int) function set_fresh_batches_32(model, batches) result(status)
    type(rmtwhiten_model), intent(inout) :: model
    integer(c_int32_t), intent(in) :: batches(:)
    status = set_fresh_batches_64(model, int(batches, c_int64_t))
  end function
