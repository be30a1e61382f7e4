//! The reversible disguises that routers put on secrets, and those that are not reversible.

use keytable_core::{Diagnostic, KeyMaterial, Secret};
use zeroize::Zeroizing;

/// A secret as the text that a configuration could hold, or what it is instead.
pub(crate) fn printable(secret: &Secret) -> Result<&str, String> {
    let text = str::from_utf8(secret.expose())
        .ok()
        .filter(|text| text.bytes().all(|b| b == b' ' || b.is_ascii_graphic()));
    text.ok_or_else(|| "a binary secret, or one that is not printable ASCII".into())
}

/// Whether text has the `$8$` shape of a value that a device has encrypted or hashed.
pub(crate) fn looks_encrypted(text: &str) -> bool {
    let scheme =
        text.strip_prefix('$').and_then(|rest| rest.split_once('$')).map(|(scheme, _)| scheme);
    scheme.is_some_and(|scheme| {
        (1..=4).contains(&scheme.len()) && scheme.bytes().all(|b| b.is_ascii_alphanumeric())
    })
}

/// What backup tools leave in a secret's place.
pub(crate) fn is_placeholder(text: &str) -> bool {
    ["<removed>", "<redacted>", "<hidden>", "<omitted>", "<secret hidden>"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(text.trim()))
        || text.trim().len() >= 3 && text.trim().bytes().all(|byte| byte == b'*')
}

/// What a `keystring` stands for, if a server has masked or encrypted what RFC 8177 has in the clear.
pub(crate) fn stand_in(text: &str) -> Option<KeyMaterial> {
    let encrypted = text.starts_with("$8$") || text.starts_with("$9$");
    is_placeholder(text)
        .then_some(KeyMaterial::Omitted)
        .or(encrypted.then_some(KeyMaterial::DeviceEncrypted))
}

pub(super) fn literal(text: &str) -> KeyMaterial {
    if is_placeholder(text) { KeyMaterial::Omitted } else { Secret::from_text(text).into() }
}

const TYPE_7: &[u8; 53] = b"dsfd;kfoA,.iyewrkldJKDHSUBsgvca69834ncxv9873254k;fg87";

/// Cisco's type 7: two decimal digits of offset into a table, and the XOR with it in hex.
pub(super) fn from_type_7(text: &str) -> Result<KeyMaterial, Diagnostic> {
    if is_placeholder(text) {
        return Ok(KeyMaterial::Omitted);
    }
    let decoded = text.split_at_checked(2).and_then(|(offset, digits)| {
        let (offset, masked) = (
            offset.parse().ok().filter(|offset| *offset < TYPE_7.len())?,
            Secret::from_hex(digits).ok()?,
        );
        as_text(&Zeroizing::new(
            masked
                .expose()
                .iter()
                .zip(TYPE_7.iter().cycle().skip(offset))
                .map(|(a, b)| a ^ b)
                .collect::<Vec<_>>(),
        ))
    });
    decoded.ok_or_else(|| Diagnostic::new("the secret is not valid type 7: that is two decimal digits and then pairs of hex digits, which decode to text"))
}

pub(super) fn to_type_7(text: &str) -> String {
    text.bytes()
        .zip(TYPE_7.iter().cycle())
        .fold("00".into(), |digits, (a, b)| format!("{digits}{:02X}", a ^ b))
}

/// Junos's `$9$`, given without that prefix. Each byte is a weighted sum of the gaps between
/// characters of a 65-letter alphabet.
pub(super) fn from_dollar_9(text: &str) -> Result<KeyMaterial, Diagnostic> {
    const GROUPS: [&str; 4] =
        ["QzF3n6/9CAtpu0O", "B1IREhcSyrleKvMW8LXx", "7N-dVbwsY2g4oaJZGUDj", "iHkq.mPf5T"];
    const WEIGHTS: [&[usize]; 7] = [
        &[1, 4, 32],
        &[1, 16, 32],
        &[1, 8, 32],
        &[1, 64],
        &[1, 32],
        &[1, 4, 16, 128],
        &[1, 32, 64],
    ];
    let decode = || {
        let alphabet = GROUPS.concat();
        let salt = text.chars().next()?;
        let filler = 3 - GROUPS.iter().position(|group| group.contains(salt))?;
        let (mut previous, mut places) = (
            alphabet.find(salt)?,
            text.get(1 + filler..)?.chars().map(|c| alphabet.find(c)).peekable(),
        );
        let mut bytes = Zeroizing::new(Vec::with_capacity(text.len()));
        while places.peek().is_some() {
            let mut sum = 0;
            for weight in WEIGHTS[bytes.len() % WEIGHTS.len()] {
                let place = places.next()??;
                sum += weight * ((place + 64 - std::mem::replace(&mut previous, place)) % 65);
            }
            bytes.push(sum as u8);
        }
        as_text(&bytes)
    };
    decode().ok_or_else(|| {
        Diagnostic::new("the secret is not valid $9$: it is cut short, or does not decode to text")
    })
}

/// A router takes only text, so anything else shows that the disguise was a dummy or is damaged.
fn as_text(bytes: &[u8]) -> Option<KeyMaterial> {
    str::from_utf8(bytes)
        .ok()
        .filter(|text| !text.is_empty() && !text.contains(char::is_control))
        .map(|text| Secret::from_text(text).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn published_vectors_decode() {
        let long = concat!(
            "08204D4F08180416130A0D052B2A2529323423120617020057585952550F021917585956525354550A",
            "5A07065956051207055A0A070E204D4F08180416130A0D052B2A2529323423120617020057585952"
        );
        for (decoded, plain) in [
            (from_type_7("070C285F4D06"), "cisco"),
            (from_type_7("104D000A0618"), "cisco"),
            (from_type_7(long), &"a".repeat(80)),
            (from_type_7(&to_type_7(" 7 odd? ")), " 7 odd? "),
            (from_dollar_9("7YdwgGDkTz6oJz69A1INdb"), "juniper"),
            (from_dollar_9("kP5FCA0O1hqm6ApBSy"), "geheim"),
            (from_dollar_9("Dyk.5n6Atu1jHz69pRE"), "geheim"),
        ] {
            assert_eq!(decoded, Ok(Secret::from_text(plain).into()), "{plain}");
        }
        assert!(from_type_7("BA7F1540").is_err() && from_dollar_9("kP5FCA0O1hqm6ApBS").is_err());
    }
}
