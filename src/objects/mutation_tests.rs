//! Feeds the readers of profiles, pipeline caches and shader binaries with damaged copies of good
//! input. `PROPTEST_CASES` sets the number of cases.

use ash::vk;
use proptest::prelude::{Strategy, any};
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};
use proptest::{collection, prop_assert, proptest};

use super::capabilities::profile;
use super::pipeline::serialize::{CHECKSUM_BYTES, Writer};
use super::pipeline::{PipelineCache, ShaderStage};

const PROFILE: &str = r#"{"capabilities": {"device": {"queueFamiliesProperties": [
{"VkQueueFamilyProperties": {"queueFlags": ["VK_QUEUE_GRAPHICS_BIT", "VK_QUEUE_COMPUTE_BIT"], "queueCount": 16,
"timestampValidBits": 64, "minImageTransferGranularity": {"width": 1, "height": 1, "depth": 1}}},
{"queueFlags": 4, "queueCount": 2, "timestampValidBits": 32,
"minImageTransferGranularity": {"width": 16, "height": 16, "depth": 8}}]}}}"#;

/// Copies of `original` with one to three random edits.
fn mutations(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let edits = collection::vec(any::<(Index, u8, u8)>(), 1..4);
    edits.prop_map(move |edits| {
        let mut bytes = original.clone();
        for (position, kind, byte) in edits {
            let position = position.index(bytes.len());
            match kind % 8 {
                0 => bytes.truncate(position + 1),
                1 => bytes.insert(position, byte),
                2 => bytes.extend_from_within(position..),
                3 | 4 => bytes[position] = b'0' + byte % 10,
                _ => bytes[position] = byte,
            }
        }
        bytes
    })
}

/// Damage behind a good checksum reaches the reader itself.
fn mutations_with_good_checksums(mut original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    original.truncate(original.len() - CHECKSUM_BYTES);
    mutations(original).prop_map(|body| Writer::new(body).finish())
}

/// The data of a cache that has one shader with two variants, and one with none.
fn cache_data() -> Vec<u8> {
    let mut header = PipelineCache::default().measure();
    header.truncate(size_of::<vk::PipelineCacheHeaderVersionOne>());
    let mut writer = Writer::new(header);
    let mut write_shader = |key: u128, variants: &[(u128, &str)]| {
        writer.write(key);
        writer.write(variants.len() as u64);
        for &(variant, code) in variants {
            writer.write(variant);
            writer.write_bytes(code.as_bytes());
        }
    };
    write_shader(1, &[(3, "code"), (4, "more code")]);
    write_shader(5, &[]);
    writer.finish()
}

fn shader_binary() -> Vec<u8> {
    let stage = ShaderStage {
        stage: vk::ShaderStageFlags::VERTEX,
        words: [1, 2, 3].into(),
        entry_point: "main".into(),
        constants: vec![(4, 5), (6, 7)],
    };
    stage.to_binary()
}

#[test]
fn the_originals_are_good() {
    assert_eq!(profile::parse(PROFILE.as_bytes()).unwrap().len(), 2);
    assert_eq!(PipelineCache::new(&cache_data()).measure(), cache_data());
    let stage = ShaderStage::from_binary(&shader_binary()).unwrap();
    assert_eq!(stage.to_binary(), shader_binary());
}

fn config() -> Config {
    let default = Config::default();
    Config {
        cases: default.cases.max(5000),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..default
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_profile_is_refused_in_one_line_or_is_possible(bytes in mutations(PROFILE.into())) {
        match profile::parse(&bytes) {
            Ok(families) => {
                for family in families {
                    let bits = family.timestamp_valid_bits;
                    prop_assert!((1..=64).contains(&family.queue_count));
                    prop_assert!(bits == 0 || (36..=64).contains(&bits));
                }
            }
            Err(cause) => prop_assert!(!cause.contains('\n')),
        }
    }

    #[test]
    fn a_cache_never_holds_more_than_it_was_given(
        bytes in mutations_with_good_checksums(cache_data())
    ) {
        let empty_size = PipelineCache::default().measure().len();
        let size = PipelineCache::new(&bytes).measure().len();
        prop_assert!(size <= bytes.len().max(empty_size));
    }

    #[test]
    fn a_shader_binary_never_holds_more_than_it_was_given(
        bytes in mutations_with_good_checksums(shader_binary())
    ) {
        if let Some(stage) = ShaderStage::from_binary(&bytes) {
            prop_assert!(stage.to_binary().len() <= bytes.len());
        }
    }
}
