// SPDX-License-Identifier: GPL-2.0
/* An object with all that a restore needs of it, as the service reads it. */
#include "internal.h"

static_assert(sizeof(struct objlock_image) + OBJLOCK_BASES_MAX * sizeof(struct objlock_ref) +
	      OBJLOCK_AUTHORITIES_MAX * sizeof(struct objlock_authority) + OBJLOCK_VALUE_MAX +
	      OBJLOCK_PATH_SIZE <= OBJLOCK_IMAGE_MAX);

/* It is charged to nobody, since nothing may wait for a cgroup under the registry lock. */
static struct objlock_image *alloc_image(const struct objlock_image *head, size_t rest)
{
	size_t size = ALIGN(sizeof(*head) + rest, 8);
	struct objlock_image *image = kvzalloc(size, GFP_KERNEL);

	if (image) {
		*image = *head;
		image->size = size;
	}
	return image;
}

static void fill(struct objlock_image *image, struct ol_object *object, const char *path,
		 const struct ol_viewer *viewer)
{
	const struct objlock_object *info = &image->object;
	void *at = image + 1;
	unsigned int i;

	for (i = 0; i < info->items; i++, at += ol_object_item_size(object))
		ol_describe_item(at, object, i, viewer);
	ol_describe_authorities(at, info->authorities, ol_acl_locked(object->subject), viewer);
	at += info->authorities * sizeof(struct objlock_authority);
	if (image->value_size)
		ol_value_read(&object->value, &info->format, at, 0, image->value_size);
	if (path)
		memcpy(at + image->value_size, path, image->path_size);
}

/* Needs the registry lock. @cred may see everything. Returns NULL if there is no memory. */
struct objlock_image *ol_image_of(struct ol_object *object, const struct cred *cred)
{
	const struct ol_viewer viewer = { .cred = cred };
	struct objlock_image *image, head = { 0 };
	struct objlock_object *info = &head.object;
	const char *path;
	kuid_t owner;

	rcu_read_lock();
	ol_describe(info, object, &viewer);
	rcu_read_unlock();
	if (ol_object_is_member(object))
		info->authorities = 0;
	if (info->format.flags & OBJLOCK_FORMAT_GIVEN)
		head.value_size = objlock_value_size(&info->format);
	path = ol_binding_path(object, &owner);
	if (path) {
		head.path_size = strlen(path) + 1;
		head.file_owner = from_kuid_munged(cred->user_ns, owner);
	}
	image = alloc_image(&head, info->items * ol_object_item_size(object) +
				   info->authorities * sizeof(struct objlock_authority) +
				   head.value_size + head.path_size);
	if (image)
		fill(image, object, path, &viewer);
	return image;
}

/* About what it costs the service to write an object, in bytes. */
size_t ol_image_weight(const struct ol_object *object)
{
	const struct ol_acl *acl = ol_acl_locked(object);
	unsigned int entries = ol_object_item_count(object) + (acl ? acl->count : 0);

	return sizeof(struct objlock_image) + 2 * object->value_length +
	       entries * sizeof(struct objlock_ref) +
	       (object->flags & OBJLOCK_OBJECT_BOUND ? OBJLOCK_PATH_SIZE : 0);
}

struct objlock_image *ol_image_of_deleted(u64 handle)
{
	const struct objlock_image head = {
		.flags = OBJLOCK_IMAGE_DELETED, .object.ref.handle = handle,
	};

	return alloc_image(&head, 0);
}
