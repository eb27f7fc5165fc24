//! What a label's words and arrows say about which way its bytes went.

use rustc_hash::FxHashMap;

use super::page::{ByteRun, TextPage};
use super::rules::thresholds::{MAX_LINK_DISTANCE, MAX_QUALIFIER_DISTANCE};
use super::template::{LabelHash, LineTemplate};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DirectionMark {
    Sent,
    Received,
    Request,
    Response,
}

/// How reliable a mark is, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MarkStrength {
    /// It often means something else, as "read" does, or stands on another line.
    Hint,
    /// It counts only in a log that has arrows both ways.
    Arrow,
    Word,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LabelMeaning {
    pub mark: Option<(DirectionMark, MarkStrength)>,
    /// How many words come after the mark; or all of them, without one.
    pub words_after: usize,
    pub has_words: bool,
    /// It speaks of trying again.
    pub is_retry: bool,
    /// It reports a failure, and so may quote a frame long after it was sent.
    pub is_complaint: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum WordMeaning {
    Direction(DirectionMark, MarkStrength),
    /// The master or the slave, with the mark of what it sends.
    Speaker(DirectionMark),
    /// A letter that is a mark when it stands right before the bytes.
    Initial(DirectionMark),
    /// In "response to request", the second word marks nothing.
    Link,
    Retry,
    Complaint,
}

/// A stem that ends in `*` takes any ending. Chinese and Japanese stems can be anywhere in a word.
const VOCABULARY: [(WordMeaning, &str); 15] = [
    (
        WordMeaning::Retry,
        "retry* retri* resend* resent again repeat* attempt* retransmit* wiederhol* erneut* réessa* renvoi* reintent* \
         reenv* повтор* ещё снова 重发 重试",
    ),
    (WordMeaning::Complaint, "error* fail* timeout* timed unanswered last invalid* fehler* ошибк* 错误 超时"),
    (WordMeaning::Link, "for to of txt txn txid txs"),
    (
        WordMeaning::Direction(DirectionMark::Sent, MarkStrength::Word),
        "tx* send* sent snd transmit* xmit outgoing outbound gesendet envoi envoy* envia* invia* \
         отправ* переда* посыл* послан* 发 發 送",
    ),
    (
        WordMeaning::Direction(DirectionMark::Received, MarkStrength::Word),
        "rx* recv* recd rec rcv* receiv* reciev* incoming inbound processing empf* recu reçu recib* receb* ricev* \
         принят* прих* приш* прием* приём* получ* 收 受信",
    ),
    (
        WordMeaning::Direction(DirectionMark::Request, MarkStrength::Word),
        "req reqs request* query queries anfrage* requête запрос* 请求 請求 问询 询问 查询",
    ),
    (
        WordMeaning::Direction(DirectionMark::Response, MarkStrength::Word),
        "rsp resp respon* reply replies replied answer* antwort* réponse respuesta ответ* 响应 應答 应答 回复 返回",
    ),
    (WordMeaning::Direction(DirectionMark::Sent, MarkStrength::Hint), "writ* wrote wr out output put запис* 写"),
    (
        WordMeaning::Direction(DirectionMark::Received, MarkStrength::Hint),
        "read reads reading in input got get gets handl* чтен* прочит* 读",
    ),
    (WordMeaning::Direction(DirectionMark::Request, MarkStrength::Hint), "poll cmd command ask* команда 命令"),
    (WordMeaning::Direction(DirectionMark::Response, MarkStrength::Hint), "res ans returned returns"),
    (WordMeaning::Speaker(DirectionMark::Request), "master client pc host dte m мастер 主"),
    (WordMeaning::Speaker(DirectionMark::Response), "slave server device dce s слейв 从"),
    (WordMeaning::Initial(DirectionMark::Sent), "t w o q"),
    (WordMeaning::Initial(DirectionMark::Received), "r i"),
];

/// Remembers what labels said, since a log has few and repeats them endlessly.
#[derive(Default)]
pub struct LabelReader {
    known: FxHashMap<LabelHash, LabelMeaning>,
}

impl LabelReader {
    /// Returns what the label of a run of this template says.
    pub fn of_run(&mut self, page: &TextPage, run: &ByteRun, template: &mut LineTemplate) -> LabelMeaning {
        *template.marks.get_or_insert_with(|| self.read(run.label.of_str(&page.text)))
    }

    pub fn read(&mut self, text: &str) -> LabelMeaning {
        // These bound the memory and the time. A mark stands near the end of its label.
        const MAX_KNOWN: usize = 1 << 14;
        const MAX_LEN: usize = 512;
        let text = text.get(text.ceil_char_boundary(text.len().saturating_sub(MAX_LEN))..).unwrap_or_default();
        let label = LabelHash::of(text.as_bytes());
        if self.known.len() == MAX_KNOWN {
            self.known.clear();
        }
        *self.known.entry(label).or_insert_with(|| read(text))
    }
}

fn read(text: &str) -> LabelMeaning {
    let mut marks = LabelMeaning::default();
    let (mut speaker, mut initial, mut words_since_link) = (None, None, usize::MAX);
    for item in items(text) {
        let meaning = match item {
            LabelToken::Word(word) => {
                marks.has_words = true;
                initial = None;
                marks.words_after += 1;
                words_since_link = words_since_link.saturating_add(1);
                meaning(word)
            }
            LabelToken::Arrow(mark) => Some(match speaker.filter(|_| marks.words_after == 0) {
                Some(said) => WordMeaning::Direction(
                    if mark == DirectionMark::Sent { said } else { answer_to(said) },
                    MarkStrength::Word,
                ),
                None => WordMeaning::Direction(mark, MarkStrength::Arrow),
            }),
        };
        match meaning {
            Some(WordMeaning::Direction(mark, strength)) => {
                marks.weigh(mark, strength, words_since_link <= MAX_LINK_DISTANCE)
            }
            Some(WordMeaning::Speaker(said)) => {
                speaker = Some(said);
                marks.weigh(if words_since_link == 1 { answer_to(said) } else { said }, MarkStrength::Hint, false);
            }
            Some(WordMeaning::Initial(mark)) => initial = Some(mark),
            Some(WordMeaning::Link) => words_since_link = 0,
            Some(WordMeaning::Complaint) => marks.is_complaint = true,
            Some(WordMeaning::Retry) => marks.is_retry = true,
            None => {}
        }
        if !matches!(meaning, Some(WordMeaning::Speaker(_))) {
            speaker = None;
        }
    }
    if let Some(mark) = initial {
        marks.weigh(mark, MarkStrength::Hint, false);
    }
    marks
}

impl LabelMeaning {
    /// Keeps the stronger mark, or else the later one. But in "received request", "received" stays.
    fn weigh(&mut self, mark: DirectionMark, strength: MarkStrength, is_linked: bool) {
        let is_role = |mark| matches!(mark, DirectionMark::Request | DirectionMark::Response);
        let stands = self.mark.is_some_and(|(held, held_strength)| {
            let qualifies =
                is_role(mark) && self.words_after <= MAX_QUALIFIER_DISTANCE && (is_linked || !is_role(held));
            held_strength > strength || (held_strength == MarkStrength::Word && qualifies)
        });
        if !stands {
            self.mark = Some((mark, strength));
        }
        if !stands || strength > MarkStrength::Hint {
            self.words_after = 0;
        }
    }
}

fn answer_to(mark: DirectionMark) -> DirectionMark {
    if mark == DirectionMark::Request { DirectionMark::Response } else { DirectionMark::Request }
}

fn meaning(word: &str) -> Option<WordMeaning> {
    let word = word.to_lowercase();
    let matches = |stem: &str| match stem.strip_suffix('*') {
        Some(start) => word.starts_with(start),
        None => word == stem || (stem >= "\u{3400}" && word.contains(stem)),
    };
    VOCABULARY.iter().find(|(_, stems)| stems.split(' ').any(matches)).map(|(meaning, _)| *meaning)
}

/// Returns a label's words and arrows, in a form where labels that end alike can be compared.
pub fn words(text: &str) -> String {
    let spelled = items(text).flat_map(|item| match item {
        LabelToken::Word(word) => [" ", word],
        LabelToken::Arrow(mark) => [" ", if mark == DirectionMark::Sent { ">" } else { "<" }],
    });
    spelled.collect()
}

#[derive(Clone, Copy)]
enum LabelToken<'a> {
    Word(&'a str),
    Arrow(DirectionMark),
}

fn items(mut text: &str) -> impl Iterator<Item = LabelToken<'_>> {
    let mut in_tag = false;
    std::iter::from_fn(move || {
        loop {
            let first = text.chars().next()?;
            let (head, rest) =
                text.split_at_checked(if is_letter(first) { word_len(text) } else { first.len_utf8() })?;
            text = rest;
            match first {
                '<' if rest.starts_with(|next: char| next.is_ascii_alphabetic() || next == '/') => in_tag = true,
                '>' if in_tag => in_tag = false,
                '>' | '→' | '»' | '▶' | '►' | '⇒' | '↑' | '▲' => {
                    return Some(LabelToken::Arrow(DirectionMark::Sent));
                }
                '<' | '←' | '«' | '◀' | '◄' | '⇐' | '↓' | '▼' => {
                    return Some(LabelToken::Arrow(DirectionMark::Received));
                }
                _ if is_letter(first) && !is_number(head) => return Some(LabelToken::Word(head)),
                _ => {}
            }
        }
    })
}

/// Knows Latin, Greek, Cyrillic and East Asian letters. Unicode's full table would make the page larger.
pub fn is_letter(character: char) -> bool {
    matches!(character, 'a'..='z' | 'A'..='Z' | '\u{C0}'..='\u{52F}' | '\u{3040}'..='\u{D7A3}')
}

/// Returns the length of the first word. "ReadFrame" is two words.
pub fn word_len(text: &str) -> usize {
    let mut previous = ' ';
    let ends = |next: char| {
        let follows_lowercase = std::mem::replace(&mut previous, next).is_ascii_lowercase();
        (follows_lowercase && next.is_ascii_uppercase()) || !is_letter(next)
    };
    text.find(ends).unwrap_or(text.len())
}

/// Whether the word is only letters from the middle of a hex number.
fn is_number(word: &str) -> bool {
    word.strip_prefix('x').unwrap_or(word).bytes().all(|byte| byte.is_ascii_hexdigit())
}
