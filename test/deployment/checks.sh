# shellcheck shell=bash
# What the deployment checks share.

passed=0
failed=0

# check CLAIM COMMAND...: the command's output is shown only if it fails.
check() {
    local output
    if output=$("${@:2}" 2>&1); then
        passed=$((passed + 1))
        echo "ok      $1"
    else
        failed=$((failed + 1))
        printf 'FAILED  %s\n%s\n' "$1" "$output"
    fi
}

# eventually COMMAND...: tries for two minutes. Reconnecting to a restarted container can take one.
eventually() {
    local deadline=$((SECONDS + 120))
    until "$@" >/dev/null 2>&1; do
        [ $SECONDS -lt $deadline ] || {
            "$@"
            return
        }
        sleep 0.2
    done
}

# says PATTERN COMMAND...: it succeeds, and a line of its output matches.
says() {
    local output
    output=$("${@:2}" 2>&1) && grep -qE -e "$1" <<<"$output" && return
    echo "$output"
    return 1
}

fails() {
    ! "$@"
}

summarise() {
    echo "$passed passed, $failed failed"
    [ $failed -eq 0 ]
}
