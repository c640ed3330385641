/* `Arithmetic` of interface.py. */
#include "binding.h"

#include "../native/kernel.h"
#include "../native/packing.h"

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"", "", "", NULL};
    const char *name;
    int bits, modulus;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "sii", names, &name, &bits, &modulus))
        return NULL;
    if (bits < 1 || bits > 16 || modulus >> bits != 1)
        return PyErr_Format(PyExc_ValueError, "%d defines no field of %d bits", modulus, bits);
    const struct kernel *kernel;
    for (size_t i = 0; (kernel = usable_kernel(i)) && strcmp(kernel->name, name); i++)
        continue;
    if (!kernel)
        return PyErr_Format(PyExc_ValueError, "no kernel '%s' runs here", name);

    Arithmetic *self = (Arithmetic *)type->tp_alloc(type, 0);
    if (self && !field_init(&self->field, kernel, bits, modulus)) {
        Py_DECREF(self);
        return PyErr_NoMemory();
    }
    return (PyObject *)self;
}

static void destroy(Arithmetic *self)
{
    field_free(&self->field);
    Py_TYPE(self)->tp_free(self);
}

static bool expect_lanes(const struct field *field, struct rows rows)
{
    return expect("bytes after the last whole lane", rows.width % field->lane, 0);
}

static bool run_product(const struct field *field, struct rows out, struct rows factors,
                        struct rows sources)
{
    const uint8_t **table = PyMem_New(const uint8_t *, sources.count);
    if (!table) {
        PyErr_NoMemory();
        return false;
    }
    for (size_t s = 0; s < sources.count; s++)
        table[s] = row_at(sources, s);
    PyThreadState *state = begin_work(out.count * out.width * sources.count);
    field_multiply(field, out, factors, table, WARM);
    end_work(state);
    PyMem_Free(table);
    return true;
}

static PyObject *multiply(Arithmetic *self, PyObject *const *args, Py_ssize_t count)
{
    const struct field *field = &self->field;
    struct loans loans = {.count = 0};
    struct rows out, factors, sources;
    bool done = expect_arguments(count, 3) && borrow_rows(&loans, args[0], true, &out) &&
                borrow_rows(&loans, args[1], false, &factors) &&
                borrow_rows(&loans, args[2], false, &sources) && expect_lanes(field, sources) &&
                expect("bytes in a row", out.width, sources.width) &&
                expect("rows of factors", factors.count, out.count) &&
                expect("bytes in a row of factors", factors.width, sources.count * field->lane) &&
                run_product(field, out, factors, sources);
    return repay(&loans, done ? Py_NewRef(Py_None) : NULL);
}

/* Reads the first three arguments of both ways to encode, and keeps only the sources in use. */
static bool borrow_for_encoding(const struct field *field, struct loans *loans,
                                PyObject *const *args, struct rows *out, struct rows *sources)
{
    return borrow_rows(loans, args[0], true, out) && borrow_rows(loans, args[1], false, sources) &&
           expect_lanes(field, *sources) &&
           read_size(args[2], "the number of sources", 1, sources->count, &sources->count) &&
           expect("bytes in a row", out->width, sources->width + sources->count * field->lane);
}

/* Each coded row is its payload, and then the factors that made it. */
static bool write_coded(const struct field *field, struct rows out, struct rows sources,
                        const uint8_t *drawn)
{
    size_t width = sources.count * field->lane;
    struct rows factors = {(uint8_t *)drawn, width, out.count, width};
    out.width = sources.width;
    if (!run_product(field, out, factors, sources))
        return false;
    for (size_t r = 0; r < out.count; r++)
        memmove(row_at(out, r) + out.width, row_at(factors, r), width);
    return true;
}

static PyObject *encode(Arithmetic *self, PyObject *const *args, Py_ssize_t count)
{
    const struct field *field = &self->field;
    struct loans loans = {.count = 0};
    struct rows out, sources;
    const uint8_t *drawn;
    size_t size;
    bool done = expect_arguments(count, 4) &&
                borrow_for_encoding(field, &loans, args, &out, &sources) &&
                borrow_bytes(&loans, args[3], &drawn, &size) &&
                expect("bytes of factors", size, out.count * sources.count * field->lane) &&
                write_coded(field, out, sources, drawn);
    return repay(&loans, done ? Py_NewRef(Py_None) : NULL);
}

static bool read_stream(const struct field *field, PyObject *object, struct stream **stream)
{
    if (!Py_IS_TYPE(object, &coefficients_type)) {
        PyErr_SetString(PyExc_TypeError, "expected the extension's own stream of coefficients");
        return false;
    }
    *stream = &((Coefficients *)object)->stream;
    return expect("bytes in a lane of the stream", (*stream)->lane, field->lane);
}

static PyObject *encode_random(Arithmetic *self, PyObject *const *args, Py_ssize_t count)
{
    const struct field *field = &self->field;
    struct loans loans = {.count = 0};
    struct rows out, sources;
    struct stream *stream;
    if (!(expect_arguments(count, 4) && borrow_for_encoding(field, &loans, args, &out, &sources) &&
          read_stream(field, args[3], &stream)))
        return repay(&loans, NULL);
    size_t size = out.count * sources.count * field->lane;
    uint8_t *drawn = PyMem_Malloc(size);
    if (!drawn)
        return repay(&loans, PyErr_NoMemory());
    stream_draw(stream, drawn, size);
    bool done = write_coded(field, out, sources, drawn);
    PyMem_Free(drawn);
    return repay(&loans, done ? Py_NewRef(Py_None) : NULL);
}

static PyObject *convert(Arithmetic *self, PyObject *const *args, Py_ssize_t count, bool packing)
{
    struct loans loans = {.count = 0};
    struct rows out, in;
    if (!(expect_arguments(count, 2) && borrow_rows(&loans, args[0], true, &out) &&
          borrow_rows(&loans, args[1], false, &in) && expect("rows", out.count, in.count) &&
          expect_lanes(&self->field, packing ? in : out)))
        return repay(&loans, NULL);
    /* Moving a byte bit by bit takes about as long as a vector of products. */
    PyThreadState *state = begin_work(out.count * out.width * VECTOR_SIZE);
    (packing ? pack_rows : unpack_rows)(&self->field, out, in);
    end_work(state);
    return repay(&loans, Py_NewRef(Py_None));
}

static PyObject *pack(Arithmetic *self, PyObject *const *args, Py_ssize_t count)
{
    return convert(self, args, count, true);
}

static PyObject *unpack(Arithmetic *self, PyObject *const *args, Py_ssize_t count)
{
    return convert(self, args, count, false);
}

static PyMethodDef methods[] = {
    FAST_METHOD("multiply", multiply),
    FAST_METHOD("encode", encode),
    FAST_METHOD("encode_random", encode_random),
    FAST_METHOD("pack", pack),
    FAST_METHOD("unpack", unpack),
    FAST_METHOD("basis", new_basis),
    {0},
};

PyTypeObject arithmetic_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "layercast.nodes.coding._native.Arithmetic",
    .tp_basicsize = sizeof(Arithmetic),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_dealloc = (destructor)destroy,
    .tp_methods = methods,
};
