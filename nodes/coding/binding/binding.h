/* The Python face of ../native. Every shape is checked here, and none there. */
#ifndef LAYERCAST_BINDING_H
#define LAYERCAST_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "../native/drawing.h"
#include "../native/field.h"

#define FAST_METHOD(name, function) \
    {name, (PyCFunction)(void (*)(void))function, METH_FASTCALL, NULL}

typedef struct {
    PyObject_HEAD
    struct field field;
} Arithmetic;

typedef struct {
    PyObject_HEAD
    struct stream stream;
} Coefficients;

extern PyTypeObject arithmetic_type, basis_type, bodies_type, coefficients_type;
PyObject *new_basis(Arithmetic *self, PyObject *const *args, Py_ssize_t count);

/* The buffers that one call has borrowed. */
struct loans {
    Py_buffer views[3];
    int count;
};

/* Each of these sets an exception when it returns false. */
bool borrow_rows(struct loans *loans, PyObject *object, bool writable, struct rows *rows);
bool borrow_bytes(struct loans *loans, PyObject *object, const uint8_t **data, size_t *size);
bool read_size(PyObject *object, const char *name, size_t least, size_t most, size_t *size);
bool expect_arguments(Py_ssize_t count, Py_ssize_t expected);
bool expect(const char *what, size_t actual, size_t expected);

/* The rows lie in the last buffer that was borrowed, and that loan passes to the new object. */
PyObject *new_bodies(struct loans *loans, struct rows rows);

/* Returns the buffers, and passes `result` on. */
PyObject *repay(struct loans *loans, PyObject *result);

/* Lets other threads run during work of this many byte products, if that is worth a switch. */
static inline PyThreadState *begin_work(size_t products)
{
    return products >= 1 << 19 ? PyEval_SaveThread() : NULL;
}

static inline void end_work(PyThreadState *state)
{
    if (state)
        PyEval_RestoreThread(state);
}

#endif
