#!/bin/sh
# Fills fuzz/corpus with exports of the test tables, and with the test captures.
#
#     seed.sh PATH-TO-KEYTABLE
set -eu
keytable=$(realpath "${1:?usage: seed.sh PATH-TO-KEYTABLE}")
cd "$(dirname "$0")"
n=0
for source in ../examples/keys.csv ../tests/fixtures/store-v1/rows.csv ../tests/fixtures/store-v1/chains.xml; do
    for pair in csv:csv xml:key-table-xml xml:key-chain-xml xml:key-chain-draft-xml json:key-table-json \
        json:key-chain-json json:key-chain-draft-json json:openconfig cisco:frr cisco:ios cisco:iosxr cisco:nxos \
        bird:bird junos:junos; do
        mkdir -p "corpus/${pair%:*}"
        "$keytable" --from "$source" export --reveal --lossy --format "${pair#*:}" >"corpus/${pair%:*}/seed-$((n += 1))" 2>/dev/null
    done
done
mkdir -p corpus/capture
cp ../tests/fixtures/captures/*.pcap corpus/capture
