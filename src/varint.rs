//! Whole numbers as text: unsigned LEB128, and then Base64.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;

pub fn to_text(numbers: impl IntoIterator<Item = u32>) -> String {
    let mut bytes = Vec::new();
    for mut number in numbers {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    BASE64.encode(bytes)
}

pub fn from_text(text: &str) -> Option<Vec<u32>> {
    let number = |bytes: &[u8]| {
        let digit = |sum: u32, byte: &u8| Some(sum.checked_mul(0x80)? | u32::from(byte & 0x7f));
        bytes.iter().rev().try_fold(0, digit).filter(|_| bytes.last().is_some_and(|&last| last < 0x80))
    };
    BASE64.decode(text).ok()?.split_inclusive(|&byte| byte < 0x80).map(number).collect()
}

/// 0, −1, 1, −2 and so on become 0, 1, 2, 3, so that a small number of either sign is short.
pub fn zigzag(number: i32) -> u32 {
    ((number << 1) ^ (number >> 31)) as u32
}

pub fn from_zigzag(number: u32) -> i32 {
    (number >> 1) as i32 ^ -((number & 1) as i32)
}
