/* The bodies of a run of datagrams, where they lie. It stands in for an array, which is much
 * slower to make and to borrow. */
#include "binding.h"

typedef struct {
    PyObject_HEAD
    Py_buffer whole;
    uint8_t *first;
    Py_ssize_t shape[2], strides[2];
} Bodies;

PyObject *new_bodies(struct loans *loans, struct rows rows)
{
    Bodies *self = PyObject_New(Bodies, &bodies_type);
    if (!self)
        return NULL;
    self->whole = loans->views[--loans->count];
    self->first = rows.data;
    self->shape[0] = rows.count;
    self->shape[1] = rows.width;
    self->strides[0] = rows.stride;
    self->strides[1] = 1;
    return (PyObject *)self;
}

static void destroy(Bodies *self)
{
    PyBuffer_Release(&self->whole);
    PyObject_Free(self);
}

static Py_ssize_t length(Bodies *self) { return self->shape[0]; }

static int lend(Bodies *self, Py_buffer *view, int flags)
{
    if ((flags & ~PyBUF_FULL_RO) || (flags & PyBUF_STRIDES) != PyBUF_STRIDES) {
        PyErr_SetString(PyExc_BufferError, "bodies are read-only, and not contiguous");
        view->obj = NULL;
        return -1;
    }
    *view = (Py_buffer){
        .buf = self->first,
        .obj = Py_NewRef(self),
        .len = self->shape[0] * self->shape[1],
        .itemsize = 1,
        .readonly = true,
        .ndim = 2,
        .format = flags & PyBUF_FORMAT ? "B" : NULL,
        .shape = self->shape,
        .strides = self->strides,
    };
    return 0;
}

static PySequenceMethods as_sequence = {.sq_length = (lenfunc)length};
static PyBufferProcs as_buffer = {.bf_getbuffer = (getbufferproc)lend};

PyTypeObject bodies_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "layercast.nodes.coding._native.Bodies",
    .tp_basicsize = sizeof(Bodies),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_dealloc = (destructor)destroy,
    .tp_as_sequence = &as_sequence,
    .tp_as_buffer = &as_buffer,
};
