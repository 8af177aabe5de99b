// The parts of Verilator's runtime that every build links. As one unit they read its headers once.
#include "verilated.cpp"
#include "verilated_dpi.cpp"
#include "verilated_threads.cpp"
