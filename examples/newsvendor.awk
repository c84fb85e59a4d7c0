# A random program: the mean loss over 20 days of ordering $1 papers at 1 each, to sell at 3.
{
    srand(seed)
    for (day = 0; day < 20; day++) {
        demand = -10 * log(1 - rand())
        loss += $1 - 3 * (demand < $1 ? demand : $1)
    }
    printf "%.17g\n", loss / 20
}
