//! The two ends of one stream. What stands between them here has got past Zenoh's own TLS.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::distributed::credentials::Credentials;
use crate::distributed::stream::{Stream, WRITE_BYTES, with_length};
use crate::distributed::wire::{Frame, MOST_BYTES, Piece, Trouble};
use crate::distributed::{Network, Node, addresses};

/// Each node's name and host. `d` shares its host with `c`.
const NODES: [(&str, &str); 4] =
    [("a", "192.0.2.1"), ("b", "192.0.2.2"), ("c", "192.0.2.3"), ("d", "192.0.2.3")];
const SECRET: &str = "for the other node alone";

/// A folder with the authorities `ours` and `other`, and `both.pem` for who trusts the two.
struct Files(TempDir);

impl Files {
    fn new() -> Self {
        let files = Self(tempfile::tempdir().unwrap());
        let pems = ["ours", "other"].map(|name| {
            files.openssl(&format!("-subj /CN={name} -keyout {name}.key -out {name}.pem"));
            fs::read(files.0.path().join(format!("{name}.pem"))).unwrap()
        });
        fs::write(files.0.path().join("both.pem"), pems.concat()).unwrap();
        files
    }

    fn openssl(&self, line: &str) {
        let common = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 2";
        let words = common.split(' ').chain(line.split_whitespace());
        let output = Command::new("openssl").args(words).current_dir(&self.0).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    /// One end, which holds a new certificate and takes these to be the nodes.
    fn end(
        &self,
        nodes: &[(&str, &str)],
        [own, peer]: [usize; 2],
        (common_name, host): (&str, &str),
        issuer: &str,
    ) -> Stream {
        self.openssl(&format!(
            "-subj /CN={common_name} -keyout node.key -out node.pem -CA {issuer}.pem
             -CAkey {issuer}.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:{host}"
        ));
        let path = |file| self.0.path().join(file);
        let node = |(&(name, host), port): (&(&str, &str), u16)| {
            Node::new(name, &format!("{host}:{port}")).identity(path("node.pem"), path("node.key"))
        };
        let trusted = path(if issuer == "ours" { "ours.pem" } else { "both.pem" });
        let network = Network::new(nodes.iter().zip(1..).map(node)).authority(trusted);
        let credentials = Credentials::load(&network, own, addresses::check(&network).unwrap());
        Stream::new(Some(credentials.unwrap().unwrap().session_with(peer).unwrap()), network.beat())
    }

    fn honest(&self, own: usize, peer: usize) -> Stream {
        self.end(&NODES, [own, peer], NODES[own], "ours")
    }

    /// An end whose own list of nodes has only the two, and puts it on its certificate's host.
    fn posing(&self, own: usize, peer: usize, holder: (&str, &str), issuer: &str) -> Stream {
        let mut nodes = [(NODES[own].0, holder.1), NODES[peer]];
        nodes.sort();
        self.end(&nodes, [usize::from(own > peer), usize::from(own < peer)], holder, issuer)
    }
}

fn without_tls() -> [Stream; 2] {
    Default::default()
}

/// Lets the ends open the stream as far as they can. Returns the first error of each.
fn open(ends: &mut [Stream; 2]) -> [Option<String>; 2] {
    let mut errors = [None, None];
    for (from, to) in [(0, 1), (1, 0)].repeat(5) {
        for piece in ends[from].open() {
            if errors[to].is_none() {
                errors[to] = ends[to].read(&piece).err().map(|trouble| trouble.message);
            }
        }
    }
    errors
}

fn opened(mut ends: [Stream; 2]) -> [Stream; 2] {
    assert_eq!(open(&mut ends), [None, None]);
    assert!(ends.iter().all(Stream::is_open));
    ends
}

fn frame(text: &str) -> Vec<u8> {
    with_length(&Frame::Bye(Some(Trouble::failure(text))).encode())
}

fn text_of(frame: Option<Frame>) -> Option<String> {
    if let Frame::Bye(trouble) = frame? { Some(trouble?.message) } else { None }
}

#[test]
fn each_piece_of_a_large_frame_is_a_sign_of_life_and_only_tls_hides_it() {
    let (files, text) = (Files::new(), SECRET.repeat(1000));
    for (ends, is_readable) in
        [(without_tls(), true), ([files.honest(0, 1), files.honest(1, 0)], false)]
    {
        let [mut a, mut b] = opened(ends);
        let pieces: Vec<_> = frame(&text).chunks(WRITE_BYTES).flat_map(|it| a.write(it)).collect();
        assert!(pieces.len() > 20);
        assert_eq!(String::from_utf8_lossy(&pieces.concat()).contains(SECRET), is_readable);
        for piece in pieces {
            assert!(b.next_frame().unwrap().is_none());
            assert!(b.read(&piece).unwrap());
        }
        assert_eq!(text_of(b.next_frame().unwrap()).as_ref(), Some(&text));
    }
}

#[test]
fn a_frame_over_the_limit_is_refused_by_its_length() {
    let [mut a, mut b] = opened(without_tls());
    b.read(&a.write(&(MOST_BYTES as u32 + 1).to_le_bytes())[0]).unwrap();
    assert!(b.next_frame().unwrap_err().message.ends_with("too large"));
}

#[test]
fn a_relay_can_neither_change_nor_repeat_nor_add_a_frame() {
    type Forge = fn(first: Vec<u8>, second: Vec<u8>) -> Vec<u8>;
    let change: Forge = |_, mut second| {
        second[10] ^= 1;
        second
    };
    let files = Files::new();
    for forge in [change, |first, _| first, |_, _| frame("forged")] {
        let [mut a, mut b] = opened([files.honest(0, 1), files.honest(1, 0)]);
        let pieces = ["first", "second"].map(|text| a.write(&frame(text)).remove(0));
        b.read(&pieces[0]).unwrap();
        assert_eq!(text_of(b.next_frame().unwrap()).unwrap(), "first");
        let [Piece::Data { bytes: first, .. }, Piece::Data { offset, received, bytes }] =
            pieces.map(|piece| Piece::decode(&piece).unwrap())
        else {
            panic!("no data")
        };
        let forged = Piece::Data { offset, received, bytes: forge(first, bytes) };
        let message = b.read(&forged.encode()).unwrap_err().message;
        assert!(message.starts_with("sent bytes that TLS refuses"), "{message}");
        assert!(b.next_frame().unwrap().is_none());
    }
}

#[test]
fn a_node_may_share_its_host_or_have_any_other_common_name_but_not_both() {
    let files = Files::new();
    opened([files.honest(2, 3), files.honest(3, 2)]);
    let named = |own, peer| files.end(&NODES, [own, peer], ("machine", NODES[own].1), "ours");
    opened([named(0, 1), named(1, 0)]);

    let mut ends = [files.honest(0, 2), files.posing(2, 0, ("machine", NODES[2].1), "ours")];
    let refusal = open(&mut ends)[0].clone().unwrap();
    assert!(refusal.ends_with("node `d` too, so it needs the common name `c`"), "{refusal}");
}

#[test]
fn a_wrong_certificate_is_refused_by_the_server_and_by_the_client() {
    let files = Files::new();
    // The impostor poses as `b`, which is the client of `a` and the server of `c`.
    for (holder, issuer, honest, words) in [
        (NODES[1], "other", 0, "is not valid: UnknownIssuer"),
        (NODES[1], "other", 2, "is not valid: UnknownIssuer"),
        (NODES[3], "ours", 0, "is that of node `d`"),
        (("d", NODES[1].1), "ours", 2, "is that of node `d`"),
        (("b", "192.0.2.9"), "ours", 0, "is not valid for 192.0.2.2"),
        (("b", "192.0.2.9"), "ours", 2, "only valid for"),
    ] {
        let mut ends = [files.honest(honest, 1), files.posing(1, honest, holder, issuer)];
        let [refusal, answer] = open(&mut ends).map(Option::unwrap);
        assert!(refusal.starts_with("was refused: its certificate"), "{refusal}");
        assert!(refusal.contains(words), "no {words:?} in {refusal:?}");
        assert!(answer.starts_with("has refused") || answer.starts_with("has ended"), "{answer}");
        assert!(!ends[0].is_open());
    }
}
