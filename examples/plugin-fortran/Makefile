# The folder that holds trustvar.f90.
SDK = ../../plugins/c/include
FC = gfortran
FFLAGS = -O2 -g -Wall

model.so: $(SDK)/trustvar.f90 model.f90
	$(FC) $(FFLAGS) -shared -fPIC -o $@ $^
