# The folder that holds trustvar.h.
SDK = ../../plugins/c/include
CFLAGS = -O2 -g -Wall -Wextra

model.so: model.c $(SDK)/trustvar.h
	$(CC) $(CFLAGS) -shared -fPIC -I$(SDK) -o $@ model.c -lm
