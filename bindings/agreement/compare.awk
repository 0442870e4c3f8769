# Reads two lists of `name value` pasted side by side, and fails unless they agree within rounding.
function is_number(text) { return text ~ /^-?[0-9]/ }

NF != 4 || $1 != $3 || !is_number($2) || !is_number($4) || ($2 - $4) ^ 2 > 1e-12 ^ 2 {
    print "line " NR " differs: " $0
    failed = 1
}
END { exit failed || NR == 0 }
