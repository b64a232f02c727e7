FC = gfortran
FFLAGS = -O2 -g -Wall

aquifer: aquifer.f90
	$(FC) $(FFLAGS) -o $@ $^
