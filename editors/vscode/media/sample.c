#define SIZE 16

int squares[SIZE];

// Change `<` to `<=` to see an alarm.
void fill(void) {
    for (int i = 0; i < SIZE; i++)
        squares[i] = i * i;
}

// Click the count above `next_slot` to see what each strategy finds.
int next_slot(int steps) {
    int slot = 0;
    while (steps-- > 0) {
        if (slot != SIZE - 1)
            slot++;
    }
    return squares[slot];
}

// Two variables that move together.
int meet(void) {
    int i = 0, j = 10;
    while (i <= j) {
        i += 2;
        j--;
    }
    return squares[i];
}
