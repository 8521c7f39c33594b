/* Times MUMPS on a symmetric system:  mumps FILE ORDERING INVERTED
 *
 * FILE holds the size and the number of entries as int32, their rows and columns from 1 as int32,
 * their values, and the right-hand side. The solution and then the first INVERTED entries of the
 * inverse's diagonal are appended to it. The seconds are printed. */
#include <dmumps_c.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define ICNTL(number) icntl[(number) - 1]
enum { INITIALISE = -1, SOLVE = 3, ANALYSE_FACTOR_SOLVE = 6, SYMMETRIC = 2, WORLD = -987654 };

static void *read_array(FILE *file, size_t count, size_t size) {
    void *values = malloc(count * size);
    if (!values || fread(values, size, count, file) != count) exit(2);
    return values;
}

static void run(DMUMPS_STRUC_C *mumps, int job) {
    mumps->job = job;
    dmumps_c(mumps);
    if (mumps->infog[0] < 0) {
        fprintf(stderr, "MUMPS failed with %d\n", mumps->infog[0]);
        exit(1);
    }
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int count, char **words) {
    FILE *file = count == 4 ? fopen(words[1], "r+b") : NULL;
    if (!file) return 2;
    DMUMPS_STRUC_C mumps = {.sym = SYMMETRIC, .par = 1, .comm_fortran = WORLD};
    run(&mumps, INITIALISE);
    int *sizes = read_array(file, 2, sizeof(int)), inverted = atoi(words[3]);
    mumps.n = sizes[0];
    mumps.nnz = sizes[1];
    mumps.irn = read_array(file, mumps.nnz, sizeof(int));
    mumps.jcn = read_array(file, mumps.nnz, sizeof(int));
    mumps.a = read_array(file, mumps.nnz, sizeof(double));
    mumps.rhs = read_array(file, mumps.n, sizeof(double));
    mumps.ICNTL(2) = mumps.ICNTL(3) = mumps.ICNTL(4) = 0;
    /* K needs no matching, scaling or pivoting. */
    mumps.ICNTL(6) = mumps.ICNTL(8) = 0;
    mumps.ICNTL(12) = 1;
    mumps.cntl[0] = 0;
    mumps.ICNTL(7) = atoi(words[2]);

    double start = now();
    run(&mumps, ANALYSE_FACTOR_SOLVE);
    fseek(file, 0, SEEK_END);
    fwrite(mumps.rhs, sizeof(double), mumps.n, file);
    if (inverted) {
        mumps.ICNTL(30) = 1;
        mumps.ICNTL(27) = 512;
        mumps.nrhs = mumps.lrhs = mumps.n;
        mumps.nz_rhs = inverted;
        mumps.irhs_ptr = malloc((mumps.n + 1) * sizeof(int));
        mumps.irhs_sparse = mumps.irhs_ptr;
        mumps.rhs_sparse = calloc(inverted, sizeof(double));
        for (int column = 0; column <= mumps.n; column++)
            mumps.irhs_ptr[column] = 1 + (column < inverted ? column : inverted);
        run(&mumps, SOLVE);
        fwrite(mumps.rhs_sparse, sizeof(double), inverted, file);
    }
    printf("%f\n", now() - start);
    return fclose(file);
}
