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

static PyObject *scan(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count)
{
    struct loans loans = {.count = 0};
    const uint8_t *data;
    size_t total, offset, size, prefix_size, intact = 0;
    if (!(expect_arguments(count, 4) && borrow_bytes(&loans, args[0], &data, &total) &&
          read_size(args[1], "the offset", 0, PY_SSIZE_T_MAX, &offset) &&
          read_size(args[2], "the size", 0, PY_SSIZE_T_MAX, &size) &&
          read_size(args[3], "the prefix length", 0, PY_SSIZE_T_MAX, &prefix_size)))
        return repay(&loans, NULL);
    if (offset < total && size >= prefix_size + HEADER_SIZE + TRAILER_SIZE) {
        struct rows rows = {(uint8_t *)data + offset, size, (total - offset) / size, size};
        PyThreadState *state = begin_work(total - offset);
        intact = scan_rows(rows, prefix_size);
        end_work(state);
    }
    return repay(&loans, PyLong_FromSize_t(intact));
}

static PyMethodDef functions[] = {
    {"kernels", kernels, METH_NOARGS, NULL},
    FAST_METHOD("seal", seal),
    FAST_METHOD("scan", scan),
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
    if (module && (PyType_Ready(&basis_type) < 0 || PyModule_AddType(module, &arithmetic_type) < 0))
        Py_CLEAR(module);
    return module;
}
