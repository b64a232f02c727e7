# The folder that holds trustvar.h.
SDK = ../../plugins/c/include
# The compiler must belong to the same MPI as the mpirun in the run files.
CC = mpicc
CFLAGS = -O2 -g -Wall -Wextra -Wno-unused-parameter

all: model.so system.so

%.so: %.c lorenz96.c lorenz96.h $(SDK)/trustvar.h
	$(CC) $(CFLAGS) -shared -fPIC -fvisibility=hidden -I$(SDK) -o $@ $< lorenz96.c -lm
