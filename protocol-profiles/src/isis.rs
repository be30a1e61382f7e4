//! IS-IS: cleartext (ISO 10589), HMAC-MD5 (RFC 5304) and HMAC-SHA (RFC 5310).

use std::ops::Range;

use keytable_core::{
    Algorithm, Diagnostic, Digest, Info, Key, KeyPreparation, Peer, Profile, Protocol, Row,
    Setting, Support, limits,
};

use crate::octets::{insert, length, number, put, room, unsigned};
use crate::wire::{
    CUT_SHORT, Claim, Malformed, Signer, Wire, ZEROS, apad, require, verify_through_wire,
};
use crate::{Authenticator, Envelope, Rejection, SignError, Verified, rules};

/// `isis`.
pub const PROTOCOL: Protocol = Protocol::new("isis");

/// The three sets of keys that a router has. Each needs its own handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Hellos.
    Link,
    /// Level 1 LSPs and SNPs.
    Area,
    /// Level 2 LSPs and SNPs.
    Domain,
}

impl From<Scope> for Peer {
    fn from(scope: Scope) -> Self {
        let name = match scope {
            Scope::Link => "link",
            Scope::Area => "area",
            Scope::Domain => "domain",
        };
        name.parse().expect("these are valid names")
    }
}

/// Signs and verifies PDUs, from the octet `0x83` on. IS-IS has no replay state.
///
/// Signing replaces an authentication TLV that is there, or else puts one first. A padded Hello
/// keeps its length, and an LSP gets its checksum.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Session;

const PADDING: u8 = 8;
const AUTHENTICATION: u8 = 10;
/// RFC 5304 section 2 allows a purge nothing but authentication. Later, RFC 6233 added the instance
/// id, the purge originator and its host name.
const IN_PURGES: [u8; 3] = [7, AUTHENTICATION, ORIGINATOR];
const ORIGINATOR: u8 = 13;
/// A live LSP may hold nothing else, so a purge may hold it only beside the originator.
const HOST_NAME: u8 = 137;

const CLEARTEXT: u8 = 1;
const HMAC_SHA: u8 = 3;
const HMAC_MD5: u8 = 54;

impl Session {
    /// A session.
    pub fn new() -> Self {
        Self
    }
}

impl Authenticator for Session {
    fn sign(
        &mut self,
        keys: &mut keytable_core::Handle,
        buffer: &mut [u8],
        len: usize,
        sequence: u64,
        envelope: &Envelope,
    ) -> Result<usize, SignError> {
        if !keys.serves(&Pdu::of(unsigned(buffer, len)?)?.scope.into()) {
            return Err(SignError::UnusableKey);
        }
        self.sign_with(keys.send(envelope.time)?, buffer, len, sequence, envelope)
    }

    fn sign_with(
        &mut self,
        key: Key<'_>,
        buffer: &mut [u8],
        mut len: usize,
        _: u64,
        _: &Envelope,
    ) -> Result<usize, SignError> {
        let key = Signer::new(key, &Rules)?;
        let pdu = Pdu::of(unsigned(buffer, len)?)?;
        require(pdu.len == len, Malformed("octets follow the PDU"))?;
        let auth_type = auth_type(key.algorithm);
        let (prefix, proof_len) = match auth_type {
            CLEARTEXT => (3, key.secret.len()),
            HMAC_MD5 => (3, 16),
            _ => (5, key.algorithm.digest_len()),
        };
        let old = pdu.authentication.clone().unwrap_or(pdu.header..pdu.header);
        let growth = (prefix + proof_len).saturating_sub(old.len());
        let padding = tlvs(&buffer[..len], pdu.header).find(|tlv| {
            buffer[tlv.start] == PADDING && tlv.start >= old.end && tlv.len() >= 2 + growth
        });
        let total =
            len - old.len() + prefix + proof_len - if padding.is_some() { growth } else { 0 };
        room(buffer, total)?;

        if let Some(padding) = padding {
            buffer[padding.start + 1] -= growth as u8;
            buffer.copy_within(padding.end..len, padding.end - growth);
            len -= growth;
        }
        buffer.copy_within(old.end..len, old.start);
        let packet = &mut buffer[..total];
        let tlv = insert(packet, old.start, prefix + proof_len);
        tlv[..3].copy_from_slice(&[AUTHENTICATION, (prefix + proof_len - 2) as u8, auth_type]);
        put(&mut tlv[3..prefix], key.id);
        put(&mut packet[pdu.length_at..pdu.length_at + 2], total as u64);
        let proof = old.start + prefix..old.start + prefix + proof_len;
        let digest = digest(key.row, packet, &proof);
        packet[proof].copy_from_slice(if auth_type == CLEARTEXT {
            key.secret
        } else {
            digest.as_ref().expect("the key was checked").as_bytes()
        });
        if is_lsp(packet) {
            set_lsp_checksum(packet);
        }
        Ok(total)
    }

    verify_through_wire!();

    fn reset(&mut self) {}
}

impl Wire for Session {
    fn protocol(&self) -> Protocol {
        PROTOCOL
    }

    fn parse(&self, packet: &[u8], _: &Envelope) -> Result<Claim, Rejection> {
        let pdu = Pdu::of(packet)?;
        let tlv = pdu.authentication.ok_or(Rejection::Unauthenticated)?;
        let (auth_type, key_id, prefix) = match packet[tlv.start + 2..tlv.end] {
            [auth_type @ (CLEARTEXT | HMAC_MD5), ..] => (auth_type, None, 3),
            [HMAC_SHA, high, low, ..] => (HMAC_SHA, Some(number(&[high, low])), 5),
            _ => return Err(Rejection::Malformed("the authentication type is not known")),
        };
        Ok(Claim {
            peer: pdu.scope.into(),
            key_id,
            sequence: 0,
            auth_type,
            len: pdu.len,
            proof: tlv.start + prefix..tlv.end,
        })
    }

    fn suits(&self, row: &Row, claim: &Claim) -> bool {
        auth_type(row.algorithm()) == claim.auth_type
            && (claim.auth_type == CLEARTEXT || row.algorithm().digest_len() == claim.proof.len())
    }

    fn authentic(&self, row: &Row, packet: &[u8], claim: &Claim, _: &Envelope) -> bool {
        match claim.auth_type {
            CLEARTEXT => claim.has_password(packet, row.secret().map(|secret| secret.expose())),
            _ => claim.has_digest(packet, digest(row, &packet[..claim.len], &claim.proof)),
        }
    }

    fn admit(
        &mut self,
        _: &Row,
        _: &[u8],
        claim: &Claim,
        _: &Envelope,
    ) -> Result<Verified, Rejection> {
        Ok(claim.verified())
    }
}

struct Pdu {
    scope: Scope,
    header: usize,
    length_at: usize,
    len: usize,
    /// The whole TLV.
    authentication: Option<Range<usize>>,
}

impl Pdu {
    fn of(packet: &[u8]) -> Result<Self, Malformed> {
        require(packet.len() >= 8, CUT_SHORT)?;
        let (scope, header, length_at) = match packet[4] & 0x1f {
            15 | 16 => (Scope::Link, 27, 17),
            17 => (Scope::Link, 20, 17),
            18 => (Scope::Area, 27, 8),
            20 => (Scope::Domain, 27, 8),
            24 => (Scope::Area, 33, 8),
            25 => (Scope::Domain, 33, 8),
            26 => (Scope::Area, 17, 8),
            27 => (Scope::Domain, 17, 8),
            _ => return Err(Malformed("the PDU type is not known")),
        };
        require(
            packet[0] == 0x83 && usize::from(packet[1]) == header,
            Malformed("not an IS-IS PDU with six-octet system ids"),
        )?;
        require(
            packet.len() >= header && (header..=packet.len()).contains(&length(packet, length_at)),
            CUT_SHORT,
        )?;
        let packet = &packet[..length(packet, length_at)];
        require(
            tlvs(packet, header).last().map_or(header, |tlv| tlv.end) == packet.len(),
            Malformed("a TLV runs past the PDU"),
        )?;

        let authentication = tlvs(packet, header).find(|tlv| packet[tlv.start] == AUTHENTICATION);
        // No digest covers the lifetime, so anyone could turn a genuine LSP into a purge but for this.
        let is_purge = is_lsp(packet) && length(packet, 10) == 0;
        let types = || tlvs(packet, header).map(|tlv| packet[tlv.start]);
        let names_originator = is_purge && types().any(|kind| kind == ORIGINATOR);
        require(
            !is_purge
                || types()
                    .all(|kind| IN_PURGES.contains(&kind) || kind == HOST_NAME && names_originator),
            Malformed("a purge has a body"),
        )?;
        Ok(Self { scope, header, length_at, len: packet.len(), authentication })
    }
}

fn tlvs(pdu: &[u8], mut at: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let tlv = at..at + 2 + usize::from(*pdu.get(at + 1)?);
        at = tlv.end;
        (at <= pdu.len()).then_some(tlv)
    })
}

fn is_lsp(pdu: &[u8]) -> bool {
    matches!(pdu[4] & 0x1f, 18 | 20)
}

fn auth_type(algorithm: Algorithm) -> u8 {
    match algorithm {
        Algorithm::Cleartext => CLEARTEXT,
        Algorithm::HmacMd5 => HMAC_MD5,
        _ => HMAC_SHA,
    }
}

/// An LSP's lifetime and checksum count as zero (RFC 5304 section 2, RFC 5310 section 3.4).
fn digest(row: &Row, pdu: &[u8], proof: &Range<usize>) -> Option<Digest> {
    let filler =
        if row.algorithm() == Algorithm::HmacMd5 { &ZEROS[..16] } else { apad(row.algorithm()) };
    let (before, after) = (&pdu[..proof.start], &pdu[proof.end..]);
    if is_lsp(pdu) {
        return row.digest(&[
            &before[..10],
            &[0, 0],
            &before[12..24],
            &[0, 0],
            &before[26..],
            filler,
            after,
        ]);
    }
    row.digest(&[before, filler, after])
}

/// The Fletcher checksum of ISO 8473, over everything from the LSP id on.
fn set_lsp_checksum(lsp: &mut [u8]) {
    lsp[24..26].fill(0);
    let (c0, c1) = lsp[12..]
        .iter()
        .fold((0, 0), |(c0, c1), octet| (c0 + i64::from(*octet), c1 + c0 + i64::from(*octet)));
    let following = lsp.len() as i64 - 25;
    let nonzero = |sum: i64| ((sum - 1).rem_euclid(255) + 1) as u8;
    (lsp[24], lsp[25]) = (nonzero(following * c0 - c1), nonzero(c1 - (following + 1) * c0));
}

pub(crate) struct Rules;

impl Profile for Rules {
    fn protocol(&self) -> Protocol {
        PROTOCOL
    }

    fn key_id_bits(&self) -> u32 {
        16
    }

    fn peer(&self, text: &str) -> Result<Peer, Diagnostic> {
        match text.to_ascii_lowercase().as_str() {
            name @ ("link" | "area" | "domain") => name.parse(),
            _ => Err(rules::bad_peer(text, "link, area, domain or all")),
        }
    }

    fn support(&self, algorithm: Algorithm) -> Option<Support> {
        let other =
            matches!(algorithm, Algorithm::Cleartext | Algorithm::HmacMd5 | Algorithm::HmacSha224);
        (other || rules::is_hmac_sha(algorithm)).then_some(Support::Standard)
    }

    fn max_secret_len(&self, algorithm: Algorithm) -> usize {
        if algorithm == Algorithm::Cleartext { 254 } else { limits::SECRET }
    }

    fn settings(&self) -> &[Setting] {
        const { &[rules::KEY_PREP] }
    }

    fn carries_key_id(&self, algorithm: Algorithm) -> bool {
        auth_type(algorithm) == HMAC_SHA
    }

    fn chain_algorithm(&self, algorithm: Algorithm) -> Algorithm {
        rules::as_hmac(algorithm)
    }

    fn key_preparation(&self, algorithm: Algorithm, info: &Info) -> KeyPreparation {
        if algorithm == Algorithm::HmacMd5 {
            KeyPreparation::default()
        } else {
            rules::key_preparation(info)
        }
    }
}
