# `make check` builds the examples against the cpso that PYTHON has, runs them, and compares them with Python.
# It needs Cython in that Python. `make check LANGUAGES="c cpp"` leaves some out.

PYTHON ?= python3
LANGUAGES ?= c cpp fortran cython
BUILD ?= build
ifeq ($(origin FC),default)
FC = gfortran
endif

CPSO_CFLAGS := $(shell "$(PYTHON)" -m cpso config --cflags)
CPSO_LDFLAGS := $(shell "$(PYTHON)" -m cpso config --ldflags)
CPSO_INCLUDE := $(shell "$(PYTHON)" -m cpso config --include)
# A fused multiply-add would round the cost differently from Python.
FLAGS = -O2 -Wall -ffp-contract=off
ifeq ($(shell uname),Darwin)
MODULE_FLAGS = -undefined dynamic_lookup
endif

OUTPUTS = $(LANGUAGES:%=$(BUILD)/%.txt)

check: $(OUTPUTS)
	"$(PYTHON)" compare.py $^

$(BUILD)/vessel_c: vessel.c folder
	$(CC) -std=c99 $(FLAGS) $(CPSO_CFLAGS) $(CFLAGS) $< -o $@ $(CPSO_LDFLAGS) $(LDFLAGS)

$(BUILD)/vessel_cpp: vessel.cpp folder
	$(CXX) -std=c++17 $(FLAGS) $(CPSO_CFLAGS) $(CXXFLAGS) $< -o $@ $(CPSO_LDFLAGS) $(LDFLAGS)

$(BUILD)/vessel_fortran: vessel.f90 folder
	$(CC) -std=c99 $(FLAGS) $(CPSO_CFLAGS) $(CFLAGS) -c "$(CPSO_INCLUDE)/cpso_load.c" -o $(BUILD)/cpso_load.o
	$(FC) -std=f2008 $(FLAGS) -Wno-unused-dummy-argument $(FFLAGS) -J$(BUILD) "$(CPSO_INCLUDE)/cpso.f90" vessel.f90 \
		$(BUILD)/cpso_load.o -o $@ $(CPSO_LDFLAGS) $(LDFLAGS)

$(BUILD)/vessel_cython.so: vessel_cython.pyx folder
	"$(PYTHON)" -m cython -3 $(filter-out -D%,$(CPSO_CFLAGS)) $< -o $(BUILD)/vessel_cython.c
	$(CC) -shared -fPIC $(FLAGS) $(CPSO_CFLAGS) $(CFLAGS) $(BUILD)/vessel_cython.c -o $@ $(MODULE_FLAGS) $(LDFLAGS)

$(BUILD)/cython.txt: $(BUILD)/vessel_cython.so
	"$(PYTHON)" -c "import sys; sys.path.insert(0, '$(BUILD)'); import vessel_cython; vessel_cython.main()" > $@

$(BUILD)/%.txt: $(BUILD)/vessel_%
	$< > $@

# Never up to date, so that everything is built for the Python and the cpso of this moment.
folder:
	$(if $(CPSO_CFLAGS),,$(error $(PYTHON) has no cpso; install it, or name another with PYTHON=...))
	@mkdir -p $(BUILD)

clean:
	$(RM) $(OUTPUTS) $(BUILD)/vessel_* $(BUILD)/*.o $(BUILD)/*.mod

.PHONY: check clean folder
.DELETE_ON_ERROR:
