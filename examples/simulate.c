/* A black box written for NOMAD: it reads one point from a file and prints the value. */
#include <stdio.h>

int main(int argc, char **argv) {
    FILE *input = argc > 1 ? fopen(argv[1], "r") : stdin;
    if (!input) {
        perror(argv[1]);
        return 1;
    }
    double x, total = 0;
    for (int i = 1; fscanf(input, "%lf", &x) == 1; i++)
        total += i * (x - i) * (x - i);
    printf("%.17g\n", total);
    return 0;
}
