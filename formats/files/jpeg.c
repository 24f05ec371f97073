#include "common/cli/report.h"
#include "formats/files/parsers.h"

#include <jpeglib.h>
#include <setjmp.h>
/* jerror.h needs jpeglib.h before it. */
#include <jerror.h>

typedef struct {
    struct jpeg_error_mgr manager;
    jmp_buf escape;
    const char *name; /* of the file */
} Errors;

static void on_error(j_common_ptr jpeg) {
    char message[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, message);
    failure_set("bad JPEG file: %s", message);
    longjmp(((Errors *)jpeg->err)->escape, 1);
}

/* Spare bytes before a marker are harmless in the header, or if they are zeros. Others are what
 * damage has left unread. The source stands at that marker. */
static bool follows_padding(j_decompress_ptr jpeg) {
    return jpeg->input_scan_number == 0 || jpeg->src->next_input_byte[-1] == 0;
}

/* libjpeg only warns of cut or corrupt data, and fills in grey. */
static void on_message(j_common_ptr jpeg, int level) {
    int code = jpeg->err->msg_code;
    if (level < 0 && code == JWRN_EXTRANEOUS_DATA && !follows_padding((j_decompress_ptr)jpeg))
        warning("%s may be damaged: %d bytes of its pixels were not used",
                ((Errors *)jpeg->err)->name, jpeg->err->msg_parm.i[0]);
    if (level < 0 && code != JWRN_JFIF_MAJOR && code != JWRN_ADOBE_XFORM &&
        code != JWRN_EXTRANEOUS_DATA)
        on_error(jpeg);
}

static bool read_rows(Picture *picture, struct jpeg_decompress_struct *jpeg) {
    Raster *raster = picture->raster;
    size_t size = (size_t)raster->bytes.size;
    /* The file is read once for all the pictures that it holds. */
    if (!raster->unordered.data &&
        (!buffer_reserve(&raster->unordered, size, 1) ||
         !bytes_read(&raster->bytes, 0, raster->unordered.data, size, &size)))
        return false;
    jpeg_mem_src(jpeg, (unsigned char *)raster->unordered.data + picture->offset,
                 size - (size_t)picture->offset);
    jpeg_read_header(jpeg, TRUE);
    if (picture->pages == 1 &&
        (jpeg->image_width < picture->width || jpeg->image_height < picture->height)) {
        warning("%s: a smaller picture follows the first, as cameras add; all after the first is "
                "ignored",
                raster->bytes.input.name);
        picture->offset = raster->bytes.size;
        return true;
    }
    if (!picture_add_page(picture, jpeg->image_width, jpeg->image_height))
        return false;
    jpeg->out_color_space = jpeg->num_components == 1 ? JCS_GRAYSCALE : JCS_RGB;
    jpeg_start_decompress(jpeg);
    if (!buffer_reserve(&raster->stored, jpeg->output_width, (size_t)jpeg->output_components))
        return false;
    JSAMPROW row = raster->stored.data;
    while (jpeg->output_scanline < jpeg->output_height) {
        jpeg_read_scanlines(jpeg, &row, 1);
        if (!picture_add_row(picture, (SampleType){'u', 8, false}, jpeg->output_components, row))
            return false;
    }
    jpeg_finish_decompress(jpeg);
    picture->offset = (int64_t)(size - jpeg->src->bytes_in_buffer);
    return true;
}

static bool guarded_read(Picture *picture, struct jpeg_decompress_struct *jpeg, Errors *errors) {
    if (setjmp(errors->escape))
        return false;
    jpeg_create_decompress(jpeg);
    return read_rows(picture, jpeg);
}

bool jpeg_decode(Picture *picture) {
    Errors errors = {.name = picture->raster->bytes.input.name};
    struct jpeg_decompress_struct jpeg = {.err = jpeg_std_error(&errors.manager)};
    errors.manager.error_exit = on_error;
    errors.manager.emit_message = on_message;
    bool ok = guarded_read(picture, &jpeg, &errors);
    jpeg_destroy_decompress(&jpeg);
    return ok;
}
