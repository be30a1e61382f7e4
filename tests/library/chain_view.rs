//! Chains survive the trip through rows, and keep their bindings.

use keytable::chains::{self, Binding, Chain, ChainKey, Content, Fidelity, Import};
use keytable::{Algorithm, KeyMaterial, NoKey, Peer, Query, Secret, Table};

use crate::support::*;

fn md5_chain(ids: &[u64]) -> Chain {
    let mut chain = Chain::new("core");
    chain.keys = ids
        .iter()
        .map(|id| {
            ChainKey::new(*id, Algorithm::KeyedMd5, Secret::from_text(&format!("secret {id}")))
        })
        .collect();
    chain
}

fn binding(protocol: &str, peer: &str) -> Binding {
    Binding::new(protocol.parse().unwrap(), [peer])
}

fn summary(table: &Table) -> Vec<String> {
    table
        .snapshot()
        .rows()
        .iter()
        .map(|row| format!("{} {} {}", row.name(), row.protocol(), row.algorithm()))
        .collect()
}

fn bound_twice() -> Table {
    let table = empty();
    let edit = table.update(|edit| {
        chains::put_chain(edit, &md5_chain(&[1]))?;
        chains::bind(edit, "core", &binding("ospfv2", "0"))?;
        chains::bind(edit, "core", &binding("rsvp", "192.0.2.1"))
    });
    edit.unwrap();
    table
}

#[test]
fn a_chain_reads_back_as_it_was_put_whatever_it_is_bound_to() {
    for_seeds(300, |random| {
        let (table, put) = (
            empty(),
            random_chain(random, "c", Text::Hostile, &[Algorithm::KeyedMd5, Algorithm::HmacSha256]),
        );
        let scopes = [binding("rsvp", "all"), binding("ospfv2", "1")];
        for step in 0..5 {
            let edit = table.update(|edit| match step {
                0 => chains::put_chain(edit, &put),
                1 | 2 => chains::bind(edit, "c", &scopes[step - 1]),
                _ => chains::unbind(edit, "c", &scopes[step - 3]),
            });
            edit.unwrap();
            let read = chains::chain(&table.snapshot(), "c").unwrap();
            let columns = |chain: &Chain| -> Vec<_> {
                chain
                    .keys
                    .iter()
                    .map(|k| {
                        (
                            k.id,
                            k.algorithm,
                            k.key.clone(),
                            k.direction,
                            k.send,
                            k.accept,
                            k.spelling,
                        )
                    })
                    .collect()
            };
            assert_eq!(
                (columns(&read), &read.description, read.tolerance),
                (columns(&put), &put.description, put.tolerance)
            );
            assert_eq!(read.bindings.len(), [0, 1, 2, 1, 0][step]);
        }
    });
}

#[test]
fn every_row_is_in_exactly_one_chain() {
    for_seeds(200, |random| {
        let table = random_table(random, Text::Hostile).snapshot();
        let all = chains::chains(&table);
        let mut names: Vec<_> = all
            .iter()
            .flat_map(|chain| &chain.keys)
            .flat_map(|key| &key.rows)
            .map(|row| row.name())
            .collect();
        names.sort_unstable();
        assert_eq!(names, table.rows().iter().map(|row| row.name()).collect::<Vec<_>>());
        assert!(all.windows(2).all(|pair| pair[0].name < pair[1].name));
        assert!(all.iter().all(|chain| chain.keys.windows(2).all(|pair| pair[0].id < pair[1].id)));
    });
}

#[test]
fn unbound_rows_answer_by_chain_name_and_nothing_else() {
    let table = empty();
    table.update(|edit| chains::put_chain(edit, &md5_chain(&[1]))).unwrap();
    assert_eq!(summary(&table), ["core/1 all keyed-md5"]);
    let table = table.snapshot();
    assert_eq!(table.send(&Query::chain("core"), at(0)).unwrap().id(), 1);
    for protocol in ["ospfv2", "all"] {
        assert_eq!(
            table.send(&Query::scope(protocol.parse().unwrap(), Peer::ALL), at(0)).unwrap_err(),
            NoKey::NotConfigured
        );
    }
}

#[test]
fn importing_a_chain_again_keeps_its_bindings_even_when_every_key_is_new() {
    for replace in [false, true] {
        let table = bound_twice();
        assert_eq!(summary(&table), ["core/1 ospfv2 keyed-md5", "core/1@rsvp rsvp hmac-md5"]);
        let again = |ids| {
            Import::new(Content::Chains(vec![md5_chain(ids)]), Fidelity::FULL)
                .replacing_all(replace)
        };
        table.update(|edit| again(&[2]).stage(edit)).unwrap();
        assert_eq!(summary(&table), ["core/2 ospfv2 keyed-md5", "core/2@rsvp rsvp hmac-md5"]);
        assert_says(
            &table.update(|edit| again(&[]).stage(edit)).unwrap_err().to_string(),
            "unbind",
        );
        assert_says(
            &table.update(|edit| again(&[300]).stage(edit)).unwrap_err().to_string(),
            "8 bits",
        );
    }
}

#[test]
fn an_omitted_secret_stays_only_while_the_algorithm_does() {
    let (table, mut chain) = (bound_twice(), md5_chain(&[1]));
    (chain.keys[0].key, chain.keys[0].send) = (KeyMaterial::Omitted, window(0, 9));
    assert_eq!(table.update(|edit| chains::put_chain(edit, &chain)).unwrap().rows().len(), 2);
    assert!(
        rows(&table.snapshot())
            .iter()
            .all(|row| row.secret() == Some(&Secret::from_text("secret 1"))
                && row.send() == window(0, 9))
    );

    chain.keys[0].algorithm = Algorithm::HmacSha256;
    assert_says(
        &table.update(|edit| chains::put_chain(edit, &chain)).unwrap_err().to_string(),
        "algorithm changes",
    );
    (chain.keys[0].algorithm, chain.keys[0].key) =
        (Algorithm::KeyedMd5, KeyMaterial::DeviceEncrypted);
    assert_says(
        &table.update(|edit| chains::put_chain(edit, &chain)).unwrap_err().to_string(),
        "only the device",
    );
}

#[test]
fn the_rows_of_one_key_change_together_or_not_at_all() {
    let table = bound_twice();
    let mut row = table.snapshot().row("core/1").unwrap().to_draft();
    (row.key, row.algorithm) = (Secret::from_text("another").into(), Algorithm::HmacSha256);
    assert_says(
        &table.update(|edit| edit.put(row.clone())).unwrap_err().to_string(),
        "differ in their secret",
    );
    table.update(|edit| chains::put_key_row(edit, row)).unwrap();
    assert_eq!(summary(&table), ["core/1 ospfv2 hmac-sha-256", "core/1@rsvp rsvp hmac-sha-256"]);
}

#[test]
fn a_derived_chain_is_named_for_its_scope_and_spills_on_colliding_ids() {
    let row =
        |name| draft(name, "ospfv2", "hmac-sha-256", "same").key_id(1).peer(0).interface("eth0");
    let names: Vec<_> = chains::chains(&table(["a", "b"].map(row)).snapshot())
        .into_iter()
        .map(|chain| chain.name)
        .collect();
    assert_eq!(names, ["ospfv2/0.0.0.0@eth0", "ospfv2/0.0.0.0@eth0~2"]);
}
