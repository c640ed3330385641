/* The module and its plain functions. */
#include "binding.h"

#include "../native/checksum.h"
#include "../native/framing.h"
#include "../native/kernel.h"

static PyObject *kernels(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    PyObject *names = PyList_New(0);
    const struct kernel *kernel;
    for (size_t i = 0; names && (kernel = usable_kernel(i)); i++) {
        PyObject *name = PyUnicode_FromString(kernel->name);
        if (!name || PyList_Append(names, name) < 0)
            Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

static PyObject *seal(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count)
{
    struct loans loans = {.count = 0};
    struct rows rows;
    const uint8_t *prefix;
    size_t prefix_size;
    if (!(expect_arguments(count, 3) && borrow_rows(&loans, args[0], true, &rows) &&
          borrow_bytes(&loans, args[1], &prefix, &prefix_size)))
        return repay(&loans, NULL);
    uint32_t sequence = PyLong_AsUnsignedLongMask(args[2]);
    if (PyErr_Occurred())
        return repay(&loans, NULL);
    Py_ssize_t length = rows.width - prefix_size - HEADER_SIZE - TRAILER_SIZE;
    if (length < 0 || length > MAX_BODY) {
        PyErr_Format(PyExc_ValueError, "a body holds 0 to %d bytes, not %zd", MAX_BODY, length);
        return repay(&loans, NULL);
    }
    PyThreadState *state = begin_work(rows.count * rows.width);
    seal_rows(rows, prefix, prefix_size, sequence);
    end_work(state);
    return repay(&loans, Py_NewRef(Py_None));
}

/* It takes both references, either of which may be missing after an error. */
static PyObject *pair_of(PyObject *first, PyObject *second)
{
    PyObject *pair = first && second ? PyTuple_Pack(2, first, second) : NULL;
    Py_XDECREF(first);
    Py_XDECREF(second);
    return pair;
}

/* Each stretch of consecutive sequence numbers, as its first and one past its last. */
static PyObject *stretches_of(struct rows rows, size_t prefix_size)
{
    PyObject *found = PyList_New(0);
    for (size_t r = 0; found && r < rows.count;) {
        uint64_t first = sequence_of(row_at(rows, r++), prefix_size), stop = first + 1;
        for (; r < rows.count && sequence_of(row_at(rows, r), prefix_size) == stop; r++)
            stop++;
        PyObject *pair = pair_of(PyLong_FromLongLong(first), PyLong_FromLongLong(stop));
        if (!pair || PyList_Append(found, pair) < 0)
            Py_CLEAR(found);
        Py_XDECREF(pair);
    }
    return found;
}

static PyObject *read_run(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count)
{
    struct loans loans = {.count = 0};
    const uint8_t *data;
    size_t total, offset, size, prefix_size;
    if (!(expect_arguments(count, 4) && borrow_bytes(&loans, args[0], &data, &total) &&
          read_size(args[1], "the offset", 0, PY_SSIZE_T_MAX, &offset) &&
          read_size(args[2], "the size", 0, PY_SSIZE_T_MAX, &size) &&
          read_size(args[3], "the prefix length", 0, PY_SSIZE_T_MAX, &prefix_size)))
        return repay(&loans, NULL);
    size_t before = prefix_size + HEADER_SIZE;
    if (offset >= total || size < before + TRAILER_SIZE)
        return repay(&loans, Py_NewRef(Py_None));
    struct rows rows = {(uint8_t *)data + offset, size, (total - offset) / size, size};
    PyThreadState *state = begin_work(total - offset);
    rows.count = scan_rows(rows, prefix_size);
    end_work(state);
    if (!rows.count)
        return repay(&loans, Py_NewRef(Py_None));
    PyObject *numbers = stretches_of(rows, prefix_size);
    rows.data += before;
    rows.width -= before + TRAILER_SIZE;
    return repay(&loans, pair_of(numbers, numbers ? new_bodies(&loans, rows) : NULL));
}

static PyMethodDef functions[] = {
    {"kernels", kernels, METH_NOARGS, NULL},
    FAST_METHOD("seal", seal),
    FAST_METHOD("read_run", read_run),
    {0},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "layercast.nodes.coding._native",
    .m_size = -1,
    .m_methods = functions,
};

PyMODINIT_FUNC PyInit__native(void)
{
    checksum_init();
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyType_Ready(&basis_type) < 0 || PyType_Ready(&bodies_type) < 0 ||
                   PyModule_AddType(module, &arithmetic_type) < 0 ||
                   PyModule_AddType(module, &coefficients_type) < 0))
        Py_CLEAR(module);
    return module;
}
