#include "binding.h"

static Py_buffer *borrow(struct loans *loans, PyObject *object, int flags)
{
    Py_buffer *view = &loans->views[loans->count];
    if (PyObject_GetBuffer(object, view, flags) < 0)
        return NULL;
    loans->count++;
    return view;
}

static bool refuse(const char *message)
{
    PyErr_SetString(PyExc_ValueError, message);
    return false;
}

bool borrow_rows(struct loans *loans, PyObject *object, bool writable, struct rows *rows)
{
    Py_buffer *view = borrow(loans, object, PyBUF_STRIDES);
    if (!view)
        return false;
    /* ctypes leaves out the strides of its arrays, which are contiguous. */
    if (view->ndim != 2 || view->itemsize != 1 ||
        (view->strides && view->len && view->shape[1] > 1 && view->strides[1] != 1))
        return refuse("expected a 2-D array of bytes with contiguous rows");
    if (writable && view->readonly)
        return refuse("the rows are read-only");
    ptrdiff_t stride = view->strides ? view->strides[0] : view->shape[1];
    *rows = (struct rows){view->buf, stride, view->shape[0], view->shape[1]};
    return true;
}

bool borrow_bytes(struct loans *loans, PyObject *object, const uint8_t **data, size_t *size)
{
    Py_buffer *view = borrow(loans, object, PyBUF_STRIDES);
    if (!view)
        return false;
    if (!PyBuffer_IsContiguous(view, 'C'))
        return refuse("the buffer is not contiguous");
    *data = view->buf;
    *size = view->len;
    return true;
}

PyObject *repay(struct loans *loans, PyObject *result)
{
    while (loans->count)
        PyBuffer_Release(&loans->views[--loans->count]);
    return result;
}

bool read_size(PyObject *object, const char *name, size_t least, size_t most, size_t *size)
{
    Py_ssize_t value = PyNumber_AsSsize_t(object, NULL);
    if (value == -1 && PyErr_Occurred())
        return false;
    if (value < 0 || (size_t)value < least || (size_t)value > most) {
        PyErr_Format(PyExc_ValueError, "%s must be %zu to %zu, not %zd", name, least, most, value);
        return false;
    }
    *size = value;
    return true;
}

bool expect_arguments(Py_ssize_t count, Py_ssize_t expected)
{
    if (count != expected)
        PyErr_Format(PyExc_TypeError, "expected %zd arguments, not %zd", expected, count);
    return count == expected;
}

bool expect(const char *what, size_t actual, size_t expected)
{
    if (actual != expected)
        PyErr_Format(PyExc_ValueError, "expected %zu %s, not %zu", expected, what, actual);
    return actual == expected;
}
