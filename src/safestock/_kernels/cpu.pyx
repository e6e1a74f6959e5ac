"""What the processor can run."""

cdef extern from "cpu.h":
    int supported_x86_level()


def x86_level():
    return supported_x86_level()
