/* `Basis` of interface.py. */
#include "binding.h"

#include "../native/basis.h"

/* Small enough that no size in a basis can overflow. */
#define MAX_PAYLOAD (SIZE_MAX / (4 * MAX_LAYERS * MAX_SYMBOLS))

typedef struct {
    PyObject_HEAD
    PyObject *owner; /* of the field */
    bool busy;       /* while a call works on it, perhaps without the GIL */
    struct basis basis;
} Basis;

PyObject *new_basis(Arithmetic *owner, PyObject *const *args, Py_ssize_t count)
{
    size_t layers, symbols, payload;
    if (!(expect_arguments(count, 3) && read_size(args[0], "layers", 1, MAX_LAYERS, &layers) &&
          read_size(args[1], "symbols", 1, MAX_SYMBOLS, &symbols) &&
          read_size(args[2], "the payload size", 1, MAX_PAYLOAD, &payload) &&
          expect("bytes after the last whole lane", payload % owner->field.lane, 0)))
        return NULL;
    Basis *self = (Basis *)basis_type.tp_alloc(&basis_type, 0);
    if (!self)
        return NULL;
    self->owner = Py_NewRef(owner);
    if (!basis_init(&self->basis, &owner->field, layers, symbols, payload)) {
        Py_DECREF(self);
        return PyErr_NoMemory();
    }
    return (PyObject *)self;
}

static void destroy(Basis *self)
{
    basis_free(&self->basis);
    Py_DECREF(self->owner);
    Py_TYPE(self)->tp_free(self);
}

/* Reading arguments can run Python code, so call this after that and before reading the state. */
static bool expect_idle(Basis *self)
{
    if (self->busy)
        PyErr_SetString(PyExc_RuntimeError, "another thread is using this generation");
    return !self->busy;
}

static PyThreadState *occupy(Basis *self, size_t products)
{
    self->busy = true;
    return begin_work(products);
}

static void vacate(Basis *self, PyThreadState *state)
{
    end_work(state);
    self->busy = false;
}

static bool read_height(Basis *self, PyObject *object, size_t *height)
{
    return read_size(object, "the height", 1, self->basis.layers, height);
}

static PyObject *absorb(Basis *self, PyObject *const *args, Py_ssize_t count)
{
    struct basis *basis = &self->basis;
    struct loans loans = {.count = 0};
    struct rows rows;
    size_t height;
    if (!(expect_arguments(count, 2) && borrow_rows(&loans, args[0], false, &rows) &&
          read_height(self, args[1], &height) && expect_idle(self) &&
          expect("bytes in a row", rows.width, basis_row_size(basis, height))))
        return repay(&loans, NULL);
    size_t columns = height * basis->symbols;
    PyThreadState *state = occupy(self, rows.count * (columns * columns + rows.width));
    size_t innovative = basis_absorb(basis, rows, height);
    vacate(self, state);
    return repay(&loans, PyLong_FromSize_t(innovative));
}

static PyObject *mix(Basis *self, PyObject *const *args, Py_ssize_t count)
{
    struct basis *basis = &self->basis;
    struct loans loans = {.count = 0};
    struct rows out;
    const uint8_t *factors;
    size_t height, size;
    if (!(expect_arguments(count, 3) && borrow_rows(&loans, args[0], true, &out) &&
          read_height(self, args[1], &height) && borrow_bytes(&loans, args[2], &factors, &size) &&
          expect_idle(self) && expect("bytes in a row", out.width, basis_row_size(basis, height)) &&
          expect("bytes of factors", size,
                 out.count * basis->ranks[height - 1] * basis->field->lane)))
        return repay(&loans, NULL);
    PyThreadState *state = occupy(self, size * out.width);
    basis_mix(basis, out, height, factors);
    vacate(self, state);
    return repay(&loans, Py_NewRef(Py_None));
}

static PyObject *solve(Basis *self, PyObject *const *args, Py_ssize_t count)
{
    struct basis *basis = &self->basis;
    struct loans loans = {.count = 0};
    struct rows out;
    size_t low, high;
    if (!(expect_arguments(count, 3) && borrow_rows(&loans, args[0], true, &out) &&
          read_height(self, args[2], &high) &&
          read_size(args[1], "the lower height", 0, high - 1, &low) && expect_idle(self) &&
          expect("decodable layers", smaller(basis_decodable(basis), high), high) &&
          expect("rows", out.count, (high - low) * basis->symbols) &&
          expect("bytes in a row", out.width, basis->payload)))
        return repay(&loans, NULL);
    PyThreadState *state = occupy(self, out.count * out.width * high * basis->symbols);
    basis_solve(basis, out, low * basis->symbols);
    vacate(self, state);
    return repay(&loans, Py_NewRef(Py_None));
}

static PyObject *recover(Basis *self, PyObject *const *args, Py_ssize_t count)
{
    struct basis *basis = &self->basis;
    struct loans loans = {.count = 0};
    struct rows out;
    size_t column, last = basis->layers * basis->symbols - 1;
    if (!(expect_arguments(count, 2) && borrow_rows(&loans, args[0], true, &out) &&
          read_size(args[1], "the symbol", 0, last, &column) && expect_idle(self) &&
          expect("rows", smaller(out.count, 1), out.count) &&
          expect("bytes in a row", out.width, basis->payload)))
        return repay(&loans, NULL);
    bool is_solved = basis_is_solved(basis, column);
    if (is_solved)
        basis_solve(basis, out, column);
    return repay(&loans, PyBool_FromLong(is_solved));
}

static PyObject *map(Basis *self, PyObject *const *args, Py_ssize_t count)
{
    struct basis *basis = &self->basis;
    size_t height, rows;
    if (!(expect_arguments(count, 2) && read_height(self, args[0], &height) &&
          read_size(args[1], "the rows", 0, basis->symbols, &rows) && expect_idle(self) &&
          expect("rows held", basis->ranks[basis->layers - 1], 0)))
        return NULL;
    basis_map(basis, height - 1, rows);
    Py_RETURN_NONE;
}

static PyObject *must_reduce(Basis *self, PyObject *argument)
{
    size_t height;
    if (!(read_height(self, argument, &height) && expect_idle(self)))
        return NULL;
    return PyBool_FromLong(basis_must_reduce(&self->basis, height));
}

static PyObject *reset(Basis *self, PyObject *Py_UNUSED(nothing))
{
    if (!expect_idle(self))
        return NULL;
    basis_reset(&self->basis);
    Py_RETURN_NONE;
}

static PyObject *get_ranks(Basis *self, void *Py_UNUSED(closure))
{
    PyObject *ranks = expect_idle(self) ? PyTuple_New(self->basis.layers) : NULL;
    for (size_t layer = 0; ranks && layer < self->basis.layers; layer++) {
        PyObject *rank = PyLong_FromSize_t(self->basis.ranks[layer]);
        if (rank)
            PyTuple_SET_ITEM(ranks, layer, rank);
        else
            Py_CLEAR(ranks);
    }
    return ranks;
}

static PyObject *get_decodable(Basis *self, void *Py_UNUSED(closure))
{
    return expect_idle(self) ? PyLong_FromSize_t(basis_decodable(&self->basis)) : NULL;
}

static PyMethodDef methods[] = {
    FAST_METHOD("absorb", absorb),
    FAST_METHOD("mix", mix),
    FAST_METHOD("solve", solve),
    FAST_METHOD("recover", recover),
    FAST_METHOD("map", map),
    {"must_reduce", (PyCFunction)must_reduce, METH_O, NULL},
    {"reset", (PyCFunction)reset, METH_NOARGS, NULL},
    {0},
};

static PyGetSetDef properties[] = {
    {.name = "ranks", .get = (getter)get_ranks},
    {.name = "decodable", .get = (getter)get_decodable},
    {0},
};

PyTypeObject basis_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "layercast.nodes.coding._native.Basis",
    .tp_basicsize = sizeof(Basis),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_dealloc = (destructor)destroy,
    .tp_methods = methods,
    .tp_getset = properties,
};
