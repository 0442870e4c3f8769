#!/bin/sh
# Records the models that a release's command writes, and what it predicts from them.
# A model is named DATA-LOSS, or DATA-LOSS-intercept.
# usage: record.sh COMMAND COMMIT
set -eu
command=$1
data=$(dirname "$0")/data
folder=$(dirname "$0")/models/$2
mkdir -p "$folder"

record() {
    name=$folder/$1-$2${3:+-intercept}
    "$command" train --loss "$2" ${3:+--intercept} "$data/$1.svm" "$name.model" > /dev/null
    probabilities=$([ "$2" != logistic ] || echo yes)
    "$command" predict ${probabilities:+--probabilities} "$data/test.svm" "$name.model" \
        "$name.predicted" > /dev/null
}

record_both() {
    record "$1" "$2"
    record "$1" "$2" intercept
}

# The hinge and the absolute loss take no intercept.
for classes in two several; do
    record_both $classes logistic
    record_both $classes squared_hinge
    record $classes hinge
done
record_both values squared
record_both values squared_insensitive
record_both values power
record values absolute
record negative log_barrier
record_both zero_based logistic
