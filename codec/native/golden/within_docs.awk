# Prints the firmware's log, and fails if a size is over its row in the docs by more than the tenth
# that is allowed for another compiler.
FNR == NR {
    if (split($0, cells, " *[|] *") > 3) {
        gsub(",", "", cells[3])
        stated[cells[2]] = cells[3]
    }
    next
}
{ print }
split($0, parts, ": ") == 2 && parts[2] ~ /^[0-9]+$/ && parts[2] > 1.1 * stated[parts[1]] {
    print "docs/c.md states less for " parts[1]
    failed = 1
}
END { exit failed }
