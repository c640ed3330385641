/* `Coefficients` of coefficients.py. */
#include "binding.h"

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"", "", "", "", NULL};
    const uint8_t *start; /* the generator's state and its increment, low bytes first */
    Py_ssize_t size, lane;
    unsigned long long mask;
    int avoids_zero;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "y#nKp", names, &start, &size, &lane, &mask,
                                     &avoids_zero) ||
        !expect("bytes of state", size, 32) || !expect("bytes in a lane", lane, lane == 2 ? 2 : 1))
        return NULL;
    Coefficients *self = (Coefficients *)type->tp_alloc(type, 0);
    if (self)
        self->stream = (struct stream){
            .state = {load_word(start), load_word(start + 8)},
            .increment = {load_word(start + 16), load_word(start + 24)},
            .mask = mask,
            .lane = lane,
            .avoids_zero = avoids_zero,
        };
    return (PyObject *)self;
}

static PyObject *draw(Coefficients *self, PyObject *argument)
{
    size_t count;
    if (!read_size(argument, "the count", 0, PY_SSIZE_T_MAX / 2, &count))
        return NULL;
    PyObject *drawn = PyBytes_FromStringAndSize(NULL, count * self->stream.lane);
    if (drawn)
        stream_draw(&self->stream, (uint8_t *)PyBytes_AS_STRING(drawn), PyBytes_GET_SIZE(drawn));
    return drawn;
}

static PyMethodDef methods[] = {{"draw", (PyCFunction)draw, METH_O, NULL}, {0}};

PyTypeObject coefficients_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "layercast.nodes.coding._native.Coefficients",
    .tp_basicsize = sizeof(Coefficients),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_methods = methods,
};
