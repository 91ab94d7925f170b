//! Feeds the readers of profiles, pipeline caches and shader binaries with damaged copies of good input.
//! `PROPTEST_CASES` sets the number of cases.

use ash::vk;
use proptest::prelude::{Strategy, any};
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};
use proptest::{prop_assert, proptest};

use crate::objects::PipelineCache;
use crate::objects::capabilities::profile;
use crate::objects::pipeline::serialize::Writer;
use crate::objects::pipeline::shader::StageCode;

const PROFILE: &str = r#"{"capabilities": {"device": {"queueFamiliesProperties": [
{"VkQueueFamilyProperties": {"queueFlags": ["VK_QUEUE_GRAPHICS_BIT", "VK_QUEUE_COMPUTE_BIT"], "queueCount": 16,
"timestampValidBits": 64, "minImageTransferGranularity": {"width": 1, "height": 1, "depth": 1}}},
{"queueFlags": 4, "queueCount": 2, "timestampValidBits": 32,
"minImageTransferGranularity": {"width": 16, "height": 16, "depth": 8}}]}}}"#;

fn mutations(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    proptest::collection::vec(any::<(Index, u8, u8)>(), 1..4).prop_map(move |edits| {
        let mut bytes = original.clone();
        for (place, kind, byte) in edits {
            let place = place.index(bytes.len());
            match kind % 8 {
                0 => bytes.truncate(place + 1),
                1 => bytes.insert(place, byte),
                2 => bytes.extend_from_within(place..),
                3 | 4 => bytes[place] = b'0' + byte % 10,
                _ => bytes[place] = byte,
            }
        }
        bytes
    })
}

/// Damage behind a good checksum reaches the reader itself.
fn resealed(mut sealed: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    sealed.truncate(sealed.len() - size_of::<u128>());
    mutations(sealed).prop_map(|body| Writer::new(body).seal())
}

fn cache() -> Vec<u8> {
    let header = PipelineCache::default().measure()[..32].to_vec();
    let mut writer = Writer::new(header);
    writer
        .value(1u128)
        .value(2u64)
        .value(3u128)
        .bytes(b"code")
        .value(4u128)
        .bytes(b"more code");
    writer.value(5u128).value(0u64);
    writer.seal()
}

fn binary() -> Vec<u8> {
    let (words, constants) = ([1, 2, 3].into(), vec![(4, 5), (6, 7)]);
    StageCode {
        stage: vk::ShaderStageFlags::VERTEX,
        words,
        entry_point: "main".into(),
        constants,
    }
    .save()
}

#[test]
fn the_originals_are_good() {
    assert_eq!(
        profile::parse(PROFILE.as_bytes()).map(|families| families.len()),
        Ok(2)
    );
    assert_eq!(PipelineCache::new(&cache()).measure(), cache());
    assert_eq!(
        StageCode::load(&binary()).map(|code| code.save()),
        Some(binary())
    );
}

fn config() -> Config {
    let usual = Config::default();
    Config {
        cases: usual.cases.max(5000),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..usual
    }
}

proptest! {
        #![proptest_config(config())]

    #[test]
    fn a_profile_is_refused_in_one_line_or_is_possible(bytes in mutations(PROFILE.into())) {
        match profile::parse(&bytes) {
            Ok(families) => for family in families {
                prop_assert!((1..=64).contains(&family.queue_count));
                prop_assert!(family.timestamp_valid_bits == 0 || (36..=64).contains(&family.timestamp_valid_bits));
            },
            Err(cause) => prop_assert!(!cause.contains('\n')),
        }
    }

    #[test]
    fn a_cache_never_holds_more_than_it_was_given(bytes in resealed(cache())) {
        let empty = PipelineCache::default().measure().len();
        prop_assert!(PipelineCache::new(&bytes).measure().len() <= bytes.len().max(empty));
    }

    #[test]
    fn a_shader_binary_never_holds_more_than_it_was_given(bytes in resealed(binary())) {
        prop_assert!(StageCode::load(&bytes).is_none_or(|code| code.save().len() <= bytes.len()));
    }
}
