# The folder that holds trustvar.f90.
SDK = ../../plugins/c/include
# The compiler must belong to the same MPI as the mpirun in the run files.
FC = mpif90
FFLAGS = -O2 -g -Wall

# Both libraries write the same .mod files, so they are built one after the other.
.NOTPARALLEL:
all: model.so system.so

%.so: $(SDK)/trustvar.f90 lorenz96.f90 %.f90
	$(FC) $(FFLAGS) -shared -fPIC -o $@ $^
