#!/bin/sh
# Runs nginx with nginx.conf, pointed at the replicas that are ready, wherever they are.
# By itself nginx looks a name up once, will not start while one is missing, and keeps sending
# POSTs to a replica that answers them all with 503.
set -u
template=$(dirname "$0")/nginx.conf
site=/etc/nginx/conf.d/default.conf
replicas=$(sed -n 's/^ *server \([^ ]*:[0-9]*\).*/\1/p' "$template" | sort -u)

# Prints the template with each replica's address, or with `down`. Fails if none is ready.
render() {
    edits='' status=1
    for replica in $replicas; do
        address=$(getent ahostsv4 "${replica%:*}" | awk '{ print $1; exit }')
        target=$address:${replica#*:}
        if [ "$address" ] && curl -fs --noproxy '*' -m 5 -o /dev/null "http://$target/readyz"; then
            status=0
        else
            target='127.0.0.1:1 down'
        fi
        edits="$edits s/server $replica/server $target/;"
    done
    sed "$edits" "$template"
    return $status
}

render >$site
while sleep 1; do
    # With none ready the fault is the database's, and the replicas' own answers say so best.
    if wanted=$(render) && [ "$wanted" != "$(cat $site)" ]; then
        printf '%s\n' "$wanted" >$site
        echo "Ready replicas:" $(awk '$1 == "server" && /:/ && !/ down/ { print $2 }' $site | sort -u)
        kill -HUP $$
    fi
done &
exec nginx -g 'daemon off;'
