//! Requests to etcd's JSON gateway: TLS, logging in, and going on to the next member.

use std::time::Duration;

use serde_json::{Value, json};
use ureq::http::StatusCode;
use zeroize::Zeroizing;

use super::access::{EtcdAccess, password, tls};
use crate::error::Result;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// By default a member without a quorum takes 7 seconds to say so.
const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_REPLY_LEN: u64 = 16 << 20;
/// What a member says in a refusal is cut to this many characters.
const MAX_REFUSAL_LEN: usize = 200;
/// How gRPC and etcd say that a request or a reply is too long. Their codes also mean other things.
const TOO_LONG: [&str; 3] = ["larger than max", "request is too large", "too many operations"];
/// How etcd 3.5.1 says, with status 500, that users or roles have changed since the login.
const OUTDATED_TOKEN: &str = "revision in header is old";

/// Why a request has no answer.
pub(super) enum NoAnswer {
    /// Asking for less may help.
    TooLong,
    /// Another member may do better.
    Away(String),
    /// A member said no, and a new login may help.
    Refused(String),
    /// A member said no, and a new login would not help: the user lacks a right, or etcd is full
    /// or busy. Each login costs it a password hash.
    Denied(String),
}

pub(super) struct Gateway {
    http: ureq::Agent,
    /// Whether the last request failed on every member.
    has_failed: bool,
    endpoints: Vec<String>,
    /// The index of the member to ask first.
    current: usize,
    access: EtcdAccess,
    token: Option<Zeroizing<String>>,
}

impl Gateway {
    /// It connects at the first request.
    pub(super) fn new(endpoints: &[String], access: &EtcdAccess) -> Result<Self> {
        Ok(Self {
            http: client(access)?,
            has_failed: false,
            endpoints: endpoints.to_vec(),
            current: fastrand::usize(..endpoints.len()),
            access: access.clone(),
            token: None,
        })
    }

    /// Runs a transaction that is safe to repeat, on the first member that answers.
    pub(super) fn transact(&mut self, operations: &[Value]) -> Result<Value, NoAnswer> {
        // The certificates may have been renewed. If the files are unusable, the old ones stay.
        if std::mem::take(&mut self.has_failed)
            && let Ok(http) = client(&self.access)
        {
            self.http = http;
        }
        let request = json!({ "success": operations }).to_string();
        let mut failures = Vec::new();
        for _ in 0..self.endpoints.len() {
            let endpoint = self.endpoints[self.current].clone();
            let why = match self.transact_at(&endpoint, &request) {
                Ok(reply) => return Ok(reply),
                Err(NoAnswer::TooLong) => return Err(NoAnswer::TooLong),
                Err(NoAnswer::Denied(why)) => why,
                Err(NoAnswer::Away(why) | NoAnswer::Refused(why)) => {
                    // A simple token names a point in the members' log. After a snapshot is
                    // restored, they would wait for that point and answer nothing.
                    self.token = None;
                    why
                }
            };
            failures.push(format!("{endpoint}: {why}"));
            self.current = (self.current + 1) % self.endpoints.len();
        }
        self.has_failed = true;
        failures.sort();
        Err(NoAnswer::Away(failures.join("; ")))
    }

    fn transact_at(&mut self, endpoint: &str, request: &str) -> Result<Value, NoAnswer> {
        let url = format!("{endpoint}/v3/kv/txn");
        if self.token.is_some() {
            // A token lapses in time, or when a member restarts or any user or role changes.
            match self.post(&url, request) {
                Err(NoAnswer::Refused(_)) => self.token = None,
                outcome => return outcome,
            }
        }
        self.log_in(endpoint)?;
        self.post(&url, request)
    }

    fn log_in(&mut self, endpoint: &str) -> Result<(), NoAnswer> {
        let (Some(user), Some(file)) = (&self.access.user, &self.access.password_file) else {
            return Ok(());
        };
        let password = password(file).map_err(NoAnswer::Refused)?;
        let request = Zeroizing::new(json!({ "name": user, "password": *password }).to_string());
        let reply = self.post(&format!("{endpoint}/v3/auth/authenticate"), &request)?;
        let token = reply["token"].as_str().ok_or_else(not_etcd)?;
        self.token = Some(Zeroizing::new(token.into()));
        Ok(())
    }

    fn post(&self, url: &str, body: &str) -> Result<Value, NoAnswer> {
        let mut request = self.http.post(url).content_type("application/json");
        if let Some(token) = &self.token {
            request = request.header("Authorization", token.as_str());
        }
        let mut response = request.send(body).map_err(unanswered)?;
        let reader = response.body_mut().with_config().limit(MAX_REPLY_LEN);
        let reply = reader.read_to_vec().map_err(unanswered)?;
        if !response.status().is_success() {
            return Err(refusal(response.status(), &reply));
        }
        serde_json::from_slice(&reply).map_err(|_| not_etcd())
    }
}

fn refusal(status: StatusCode, reply: &[u8]) -> NoAnswer {
    // Every version has `message`. A client certificate with a common name is refused in plain
    // text.
    let parsed = serde_json::from_slice::<Value>(reply).unwrap_or_default();
    let said = match parsed["message"].as_str() {
        Some(message) => message.into(),
        None => String::from_utf8_lossy(reply),
    };
    if TOO_LONG.iter().any(|words| said.contains(words)) {
        return NoAnswer::TooLong;
    }
    let said: String = said.trim().chars().take(MAX_REFUSAL_LEN).collect();
    let why = format!("{said} (HTTP {})", status.as_u16());
    match status {
        StatusCode::NOT_FOUND => NoAnswer::Away(format!("it has no JSON gateway at /v3: {why}")),
        StatusCode::FORBIDDEN | StatusCode::TOO_MANY_REQUESTS => NoAnswer::Denied(why),
        _ if status.is_server_error() && !said.contains(OUTDATED_TOKEN) => NoAnswer::Away(why),
        _ => NoAnswer::Refused(why),
    }
}

pub(super) fn not_etcd() -> NoAnswer {
    NoAnswer::Away("the reply is not etcd's".into())
}

fn unanswered(error: ureq::Error) -> NoAnswer {
    match error {
        ureq::Error::BodyExceedsLimit(_) => NoAnswer::TooLong,
        other => NoAnswer::Away(other.to_string()),
    }
}

fn client(access: &EtcdAccess) -> Result<ureq::Agent> {
    // A password goes to the members that were named, and by no detour.
    let config = ureq::Agent::config_builder()
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_global(Some(TIMEOUT))
        .tls_config(tls(access)?);
    Ok(config.build().new_agent())
}
